"""The stream encoder."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway.bit_frames import BitFrameBlock
from reldec_sdr.codes import Code, Crc, load_code
from reldec_sdr.codes.crc import payload_bits


class ldpc_encoder(BitFrameBlock):
    """k bits in, n bits out.

    Args:
        code: a Code, a built-in name or a matrix file.
        crc: a CRC or its name. It ends each frame's information bits, so that many fewer go in.
        start_tag: the name of a tag to put on the first bit of each frame, or "" for none.
        packed_in, packed_out: eight bits a byte, the highest first, instead of one.
        pad: fill a last partial frame with zeros, instead of dropping it.
    """

    def __init__(
        self,
        code: Code | PathLike,
        crc: Crc | str | None = None,
        start_tag: str = "",
        packed_in: bool = False,
        packed_out: bool = False,
        pad: bool = False,
    ) -> None:
        code, crc = load_code(code), Crc.named(crc) if crc else None
        super().__init__(np.uint8, payload_bits(code.k, crc), code.n, packed_in, packed_out, pad)
        self.code, self.crc = code, crc
        self._start_key = pmt.intern(start_tag) if start_tag else None

    def convert(self, frames: NDArray[Any], found: list[Any]) -> tuple[NDArray[np.uint8], None]:
        if frames.max() > 1:
            raise ValueError(
                f"got the byte {frames.max()}, but the input is one bit a byte; "
                "set packed_in, or put Unpack K Bits before it"
            )
        if self._start_key is not None:
            self.tag_offsets(self._start_key, self.frame_offsets(len(frames)))
        return self.code.encode(frames if self.crc is None else self.crc.attach(frames)), None
