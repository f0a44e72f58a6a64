from reldec_sdr.kernels.decoder.frame import Frame

class Schedule:
    def __init__(self, frame: Frame) -> None: ...
