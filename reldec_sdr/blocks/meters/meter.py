"""The block that makes a frame's tag plottable."""

import numpy as np
import pmt

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway.base import Buffers, signature
from reldec_sdr.blocks.gateway.framed import FrameBlock
from reldec_sdr.blocks.meters.counter import frame_bits
from reldec_sdr.codes import Code


class tag_meter(FrameBlock):
    """Decoded bits in; one float a frame out: the latest value of the tag `name`.

    Args:
        code: a Code, a built-in name or a matrix file; or the number of bits in a frame.
    """

    def __init__(self, code: Code | PathLike | int, name: str = "esn0_db") -> None:
        super().__init__(signature([np.uint8]), signature([np.float32]), frame_bits(code), 1)
        self._key, self._value = pmt.intern(name), 0.0

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        values = self.tag_values(self._key, len(inputs[0]))
        for row, output in enumerate(outputs[0]):
            if row in values:
                self._value = float(pmt.to_python(values[row]))
            output[0] = self._value
