"""`Code`: a parity-check matrix with its encoder, puncturing and shortening."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from reldec_sdr.arguments import require_integer
from reldec_sdr.codes import matrix, quasi_cyclic, triangular
from reldec_sdr.codes.bits import as_bits
from reldec_sdr.codes.encoder import Encoder
from reldec_sdr.codes.limits import MAX_SIDE
from reldec_sdr.codes.positions import Positions, as_positions, place_information


class Code:
    """A binary linear code, given by a dense or SciPy parity-check matrix `H` of any rank. Immutable.

    Args:
        punctured: columns (from 0) that are not sent.
        shortened: columns that are fixed at 0 and not sent.
        info_positions: the columns of the information bits, in order, or "first" (the default: as early as H
            allows), "last", "gr-ldpc-encoder" or "gr-par-mtrx-encoder" (as those gr-fec encoders place them).
        lifting: the size of the circulants that H is made of; found from H if not given.
        subcode_checks: further rows of checks that the encoder obeys and decoders do not use.
        fill_bits: zeros sent after each codeword of a shortened code.
    """

    name: str
    H: sparse.csr_matrix
    """uint8 (checks, columns), with sorted indices."""
    lifting: int | None
    """Z if H is made of Z x Z sums of circulants."""
    info_positions: NDArray[np.int32]
    """(k,): the column of each information bit."""
    sent_positions: NDArray[np.int32]
    """(n,): the column behind each sent bit. A fill bit names a shortened column."""
    punctured_positions: NDArray[np.int32]
    shortened_positions: NDArray[np.int32]
    subcode_checks: sparse.csr_matrix | None
    fill_bits: int
    _encoder: Encoder

    def __init__(
        self,
        H: Any,
        *,
        name: str | None = None,
        punctured: Positions = (),
        shortened: Positions = (),
        info_positions: str | Positions | None = None,
        lifting: int | None = None,
        subcode_checks: Any = None,
        fill_bits: int = 0,
    ) -> None:
        H = matrix.binary_matrix(H)
        if H.nnz == 0:
            raise ValueError("H holds no ones, so it checks nothing")
        columns = np.arange(H.shape[1], dtype=np.int32)
        punctured = np.sort(as_positions("punctured", punctured, len(columns)))
        shortened = np.sort(as_positions("shortened", shortened, len(columns)))
        if len(both := np.intersect1d(punctured, shortened)):
            raise ValueError(f"column {both[0]} is both punctured and shortened")
        fill_bits = require_integer("fill_bits", fill_bits, 0, MAX_SIDE)
        if fill_bits and not len(shortened):
            raise ValueError("fill_bits needs a shortened code")
        if subcode_checks is not None:
            subcode_checks = matrix.binary_matrix(subcode_checks)
        obeyed = H if subcode_checks is None else sparse.vstack([H, subcode_checks], format="csr")
        free = np.setdiff1d(columns, shortened)
        info, solved = place_information(obeyed, free, info_positions)
        sent = np.setdiff1d(free, punctured)
        _require_usable(H, len(info), len(sent), len(shortened))
        sent = np.concatenate([sent, np.repeat(shortened[:1], fill_bits)])
        self.__setstate__(
            {
                "name": f"code-{len(sent)}-{len(info)}" if name is None else str(name),
                "H": H,
                "lifting": _checked_lifting(H, lifting),
                "info_positions": info,
                "sent_positions": sent,
                "punctured_positions": punctured,
                "shortened_positions": shortened,
                "subcode_checks": subcode_checks,
                "fill_bits": fill_bits,
                "_encoder": Encoder(solved, info),
            }
        )

    @property
    def n(self) -> int:
        """Bits sent for each frame."""
        return len(self.sent_positions)

    @property
    def k(self) -> int:
        """Information bits in each frame: columns minus rank, less any shortening."""
        return len(self.info_positions)

    @property
    def rate(self) -> float:
        return self.k / self.n

    @property
    def checks(self) -> int:
        return self.H.shape[0]

    @property
    def columns(self) -> int:
        return self.H.shape[1]

    @property
    def edges(self) -> int:
        return self.H.nnz

    @cached_property
    def rank(self) -> int:
        """The rank of H over GF(2)."""
        is_whole = self.subcode_checks is None and not len(self.shortened_positions)
        return self.columns - self.k if is_whole else triangular.rank(self.H)

    @cached_property
    def girth(self) -> int | None:
        """The length of the shortest cycle in the graph of H, or None if it has none."""
        return matrix.girth(self.H, self.lifting)

    @cached_property
    def fingerprint(self) -> str:
        """16 hex digits that identify H alone, the same on every machine."""
        return matrix.fingerprint(self.H)

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The bits to send, (frames, n), for information bits (frames, k). One 1-D frame gives one back."""
        return self._encoder.encode(bits, self.sent_positions)

    def encode_full(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Whole codewords, (frames, columns), with the punctured and shortened bits in place."""
        return self._encoder.encode(bits, np.arange(self.columns, dtype=np.int32))

    def syndrome(self, words: ArrayLike) -> NDArray[np.uint8]:
        """H times each word, (frames, checks): all 0 for a codeword. One 1-D word gives one back.

        A word has a bit for every column of H or, if nothing is punctured, the n bits that are sent.
        """
        given = as_bits(words)
        whole = np.atleast_2d(given)
        if whole.shape[1] == self.n != self.columns and not len(self.punctured_positions):
            kept = self.n - self.fill_bits
            whole = np.zeros((len(whole), self.columns), np.uint8)
            whole[:, self.sent_positions[:kept]] = np.atleast_2d(given)[:, :kept]
        if whole.shape[1] != self.columns:
            hint = ", the punctured ones too" if len(self.punctured_positions) else ""
            raise ValueError(
                f"a syndrome of {self.name} needs words of {self.columns} bits{hint}, not shape {given.shape}"
            )
        # A sum that wraps round in uint8 keeps its parity.
        syndromes = np.ascontiguousarray((self.H @ whole.T).T & 1)
        return syndromes[0] if given.ndim == 1 else syndromes

    def random_bits(self, frames: int, rng: np.random.Generator | int | None = None) -> NDArray[np.uint8]:
        """Uniform information bits, (frames, k), from a NumPy generator or a seed."""
        count = require_integer("frames", frames, 0) * self.k
        words = np.random.default_rng(rng).integers(0, 2**64, -(-count // 64), dtype=np.uint64)
        return np.unpackbits(words.astype("<u8", copy=False).view(np.uint8), count=count).reshape(-1, self.k)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Code {self.name}: n={self.n}, k={self.k}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Code cannot be changed; build a new one with another {name}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for value in (*state.values(), self.H.data, self.H.indices, self.H.indptr):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


def _require_usable(H: sparse.csr_matrix, k: int, sent: int, shortened: int) -> None:
    if k == 0 and shortened:
        raise ValueError(f"shortening {shortened} columns leaves no information bits")
    if k == 0:
        hint = (
            "; is it transposed? Its rows must be the checks (files take transposed=True)"
            if H.shape[0] > H.shape[1]
            else ""
        )
        raise ValueError(f"H has rank {H.shape[1]} and as many columns, so it carries no information{hint}")
    if sent < k:
        raise ValueError(f"puncturing leaves {sent} bits to send, fewer than the {k} information bits")


def _checked_lifting(H: sparse.csr_matrix, lifting: int | None) -> int | None:
    if lifting is None:
        return quasi_cyclic.find_lifting(H)
    lifting = require_integer("lifting", lifting, 1, MAX_SIDE)
    if not quasi_cyclic.is_quasi_cyclic(H, lifting):
        raise ValueError(f"H ({H.shape[0]} x {H.shape[1]}) is not made of circulants of size {lifting}")
    return lifting if lifting > 1 else None
