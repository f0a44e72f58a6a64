"""Two-channel WAV and RF64 files: I on the left, Q on the right.

Recorders fill in the length as they stop, in 32 bits. So it is wrong after a crash, in a pipe and past 4 GiB,
and is believed only if what follows it is the end, other chunks, or another WAV file. No library does that.
"""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from reldec_sdr.storage.raw_samples import INT24
from reldec_sdr.storage.samples.recording import Recording, Warn, blocks_of, interleaved, samples_left
from reldec_sdr.storage.values.byte_source import ByteSource

WRAP = 2**32  # of a length or a frequency in a header
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS: dict[tuple[int, int], np.dtype] = {
    (_PCM, 8): np.dtype("u1"),
    (_PCM, 16): np.dtype("<i2"),
    (_PCM, 24): INT24,
    (_PCM, 32): np.dtype("<i4"),
    (_FLOAT, 32): np.dtype("<f4"),
    (_FLOAT, 64): np.dtype("<f8"),
}
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_MOST_METADATA = 2**24  # bytes before the samples, and after them: room for a picture
_MOST_CHUNKS = 1000  # likewise; recorders write under ten
_AUXI_FREQUENCY = slice(32, 36)  # after the times of the start and the end
_XML_FREQUENCY = re.compile(rb'RadioCenterFreq="(\d{1,15})"')

_Look = Callable[[int, int], bytes]  # gives so many bytes, so far ahead, and takes none


@dataclass
class _Header:
    part: np.dtype
    sample_rate: int
    data_bytes: int
    frequency: float | None


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_wav(source: ByteSource, part: np.dtype | None, warn: Warn) -> Recording:
    """`part` overrules the header."""
    header = _read_header(source, part, warn)
    length, frequency = samples_left(source, header.part), header.frequency
    for size in range(header.data_bytes, (source.size or 0) - source.position, WRAP):
        chunks = _closing_chunks(lambda ahead, count: source.read_at(source.position + ahead, count), size)
        if chunks is not None and not is_wav(source.read_at(source.position + chunks[1], 12)):
            length, frequency = size // (2 * header.part.itemsize), frequency or _frequency_in(chunks[0])
            break
    pieces = interleaved(_data_of_all(source, header, part, warn), header.part, warn)
    return Recording(pieces, length, float(header.sample_rate) or None, frequency)


def _read_header(source: ByteSource, part: np.dtype | None, warn: Warn) -> _Header:
    start, chunks = source.position, dict[bytes, bytes]()
    source.read(12)
    for _ in range(_MOST_CHUNKS):
        if len(tag := source.read(8)) < 8:
            raise ValueError("its WAV header is cut short")
        name, size = struct.unpack("<4sI", tag)
        if name == b"data" or source.position + size - start > _MOST_METADATA:
            break
        chunks[name] = source.read(size)
        if size % 2 and source.peek(1)[:1] == b"\0":  # Some writers leave the padding out.
            source.read(1)
    if name != b"data" or len(chunks.get(b"fmt ", b"")) < 16:
        raise ValueError("its WAV header is damaged, as no fmt chunk and data chunk are found")
    if size == WRAP - 1 and b"ds64" in chunks:
        size = int.from_bytes(chunks[b"ds64"][8:16], "little")
    rate = int.from_bytes(chunks[b"fmt "][4:8], "little")
    return _Header(_part_of(chunks[b"fmt "], part, warn), rate, size, _frequency_in(chunks))


def _part_of(fields: bytes, given: np.dtype | None, warn: Warn) -> np.dtype:
    coding, channels, _, _, block_bytes, bits = struct.unpack_from("<HHIIHH", fields)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(fields[24:26], "little")
    stated = _PARTS.get((coding, bits + -bits % 8))  # 12 bits lie at the top of 16
    if channels != 2:
        problem = f"it has {channels} channel(s), and I/Q samples take two; record the baseband, not audio"
    elif stated is None:
        problem = f"its WAV coding is {coding}, with {bits} bits; only integers and floats are read"
    elif block_bytes > 2 * stated.itemsize:
        problem = f"its WAV header gives {block_bytes} bytes for two values of {bits} bits"
    elif given is None or given == stated:
        return stated
    else:
        problem = f"its WAV header says {bits}-bit {'floats' if coding == _FLOAT else 'integers'}"
    if given is None:
        raise ValueError(problem)
    warn(f"{problem}, but it is read as --format says")
    return given


def _frequency_in(chunks: dict[bytes, bytes]) -> float | None:
    """SpectraVue's auxi chunk, which HDSDR, SDRuno and SDRangel also write, or SDR Console's XML."""
    auxi = chunks.get(b"auxi", b"")
    if b"<?xml" in (text := auxi.replace(b"\0", b"")) or b"<SDR" in text:
        match = _XML_FREQUENCY.search(text)
        return (float(match[1]) or None) if match else None
    if len(auxi) < _AUXI_FREQUENCY.stop:
        return None
    return float(int.from_bytes(auxi[_AUXI_FREQUENCY], "little")) or None


def _closing_chunks(look: _Look, start: int) -> tuple[dict[bytes, bytes], int] | None:
    """The chunks from `start` to the end of this WAV file, and where that is. None if samples lie there."""
    chunks: dict[bytes, bytes] = {}
    position = start
    for _ in range(_MOST_CHUNKS):
        tag = look(position, 12)
        if not tag or is_wav(tag):
            return chunks, position
        size = int.from_bytes(tag[4:8], "little")
        if not _CHUNK_NAME.fullmatch(tag[:4]) or position + size - start > _MOST_METADATA:
            break
        chunks[tag[:4]] = content = look(position + 8, size)
        if len(tag) < 8 or len(content) < size:
            break
        position += 8 + size
        if size % 2 and look(position, 1) == b"\0":
            position += 1
    return None


def _data(source: ByteSource, size: int, warn: Warn) -> Iterator[bytes]:
    """Those of one WAV file, after which `source` is at its end."""
    start, is_short = source.position, False
    is_unset = source.size is None and size in (0, WRAP - 1)  # as is usual in a pipe
    while True:
        yield from blocks_of(source, start + size - source.position)
        if source.position < start + size:
            if source.size is not None and not is_short:
                held = source.position - start
                warn(f"its WAV header gives {size:,} bytes of samples, but it has {held:,}; all were read")
            return
        closing = _closing_chunks(lambda ahead, count: source.peek(ahead + count)[ahead : ahead + count], 0)
        if closing is not None:
            source.read(closing[1])
            return
        if not is_short and not is_unset:
            warn(f"its WAV header gives {size:,} bytes of samples, but it has more; all are read")
        size, is_short = size + WRAP, True


def _data_of_all(source: ByteSource, first: _Header, part: np.dtype | None, warn: Warn) -> Iterator[bytes]:
    """Recorders split a long pass into files, which cat joins."""
    yield from _data(source, first.data_bytes, warn)
    while source.peek(1):
        header = _read_header(source, part, warn)
        if (header.part, header.sample_rate) != (first.part, first.sample_rate):
            warn("a WAV file of another rate or type follows, and is left out")
            return
        yield from _data(source, header.data_bytes, warn)
