from reldec_sdr.kernels.decoder.action_values import ActionValues
from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.schedules.schedule import Schedule

class HardState(Schedule):
    def __init__(self, frame: Frame, values: ActionValues) -> None: ...
