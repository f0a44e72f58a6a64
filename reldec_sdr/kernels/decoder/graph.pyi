from scipy.sparse import csr_matrix

from reldec_sdr.kernels.decoder.circulants import Circulants

class TannerGraph:
    circulants: Circulants | None
    matrix: csr_matrix
    simd_level: str
    def __init__(self, matrix: csr_matrix, lifting: int | None = None) -> None: ...
    @property
    def lifting(self) -> int: ...
