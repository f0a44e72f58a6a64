from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.schedules.schedule import Schedule

class RandomOrder(Schedule):
    def __init__(self, frame: Frame, seed: int) -> None: ...
