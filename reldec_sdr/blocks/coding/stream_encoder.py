"""The stream encoder."""

from itertools import repeat

import numpy as np
import pmt

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway.base import Buffers, signature
from reldec_sdr.blocks.gateway.framed import FrameBlock
from reldec_sdr.codes import Code, Crc, load_code


class ldpc_encoder(FrameBlock):
    """k bits in, n bits out, one bit a byte.

    Args:
        code: a Code, a built-in name or a matrix file.
        crc: a CRC or its name. It ends each frame's information bits, so that many fewer go in.
        start_tag: the name of a tag to put on the first bit of each frame, or "" for none.
    """

    def __init__(self, code: Code | PathLike, crc: Crc | str | None = None, start_tag: str = "") -> None:
        code, crc = load_code(code), Crc.named(crc) if crc else None
        super().__init__(signature([np.uint8]), signature([np.uint8]), payload_bits(code, crc), code.n)
        self.code, self.crc = code, crc
        self._start_key = pmt.intern(start_tag) if start_tag else None

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        bits = inputs[0]
        if bits.max() > 1:
            raise ValueError(
                f"got the byte {bits.max()}, but the input is one bit a byte; put Unpack K Bits before it"
            )
        outputs[0][:] = self.code.encode(bits if self.crc is None else self.crc.attach(bits))
        if self._start_key is not None:
            self.tag_frames(self._start_key, repeat(pmt.PMT_T, len(bits)))


def payload_bits(code: Code, crc: Crc | None) -> int:
    """The information bits of a frame that the CRC leaves free."""
    if crc is None:
        return code.k
    if crc.width >= code.k:
        raise ValueError(f"{crc.name} leaves no room in the {code.k} information bits of {code.name}")
    crc.parity_masks(code.k)  # raises if this CRC cannot cover k bits
    return code.k - crc.width
