"""SDRangel's .sdriq files."""

import struct
import zlib

import numpy as np

from reldec_sdr.storage.samples.recording import Recording, Warn, blocks_of, interleaved, samples_left
from reldec_sdr.storage.values.byte_source import ByteSource

HEADER = struct.Struct("<IQQIII")  # the rate, the frequency, a time, a value's bits, a filler and a CRC
_PARTS: dict[int, np.dtype] = {16: np.dtype("<i2"), 24: np.dtype("<i4")}


def is_sdriq(start: bytes) -> bool:
    if len(start) < HEADER.size:
        return False
    *_, bits, _, crc = HEADER.unpack_from(start)
    return bits in _PARTS and crc == zlib.crc32(start[: HEADER.size - 4])


def read_sdriq(source: ByteSource, warn: Warn) -> Recording:
    rate, frequency, _, bits, _, _ = HEADER.unpack(source.read(HEADER.size))
    part = _PARTS[bits]
    gain = np.float32(2 ** (8 * part.itemsize - bits))  # 24 bits lie at the bottom of 32
    pieces = (samples * gain for samples in interleaved(blocks_of(source), part, warn))
    return Recording(pieces, samples_left(source, part), float(rate) or None, float(frequency) or None)
