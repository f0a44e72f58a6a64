from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.schedules.schedule import Schedule

class VariableLayers(Schedule):
    def __init__(self, frame: Frame, size: int) -> None: ...

class ReliabilityLayers(Schedule):
    def __init__(self, frame: Frame, step: float) -> None: ...

class RelativeResidual(Schedule): ...
