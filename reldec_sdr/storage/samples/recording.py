"""What every reader of samples gives, and the two ways in which files lay out I and Q."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.storage.raw_samples import unpack_samples
from reldec_sdr.storage.values.byte_source import ByteSource

SAMPLES_PER_READ = 2**17  # 1 MB, which hides the cost of a call
_BYTES_PER_READ = 2**20

Samples = NDArray[np.complex64]
Warn = Callable[[str], object]


class Recording(NamedTuple):
    pieces: Iterator[Samples]
    length: int | None  # in samples, for a progress bar; None for a pipe
    sample_rate: float | None = None
    frequency: float | None = None  # of the centre
    inferred: tuple[str, ...] = ()  # what was read from a name, which the user should be told


def blocks_of(source: ByteSource, count: int | None = None) -> Iterator[bytes]:
    """The next `count` bytes, or all that are left, each block as soon as it has come."""
    end = float("inf") if count is None else source.position + count
    read = source.read_now if source.size is None else source.read_some
    while (left := end - source.position) and (block := read(int(min(left, _BYTES_PER_READ)))):
        yield block


def samples_left(source: ByteSource, part: np.dtype) -> int | None:
    return None if source.size is None else (source.size - source.position) // (2 * part.itemsize)


def interleaved(blocks: Iterable[bytes], part: np.dtype, warn: Warn) -> Iterator[Samples]:
    """I and Q take turns."""
    rest = b""
    for block in blocks:
        content = rest + block
        whole = len(content) - len(content) % (2 * part.itemsize)
        rest = content[whole:]
        yield unpack_samples(content[:whole], part)
    if rest:
        warn("the input ends in the middle of a sample, which is left out")


def joined(real: NDArray[Any], imaginary: NDArray[Any], part: np.dtype) -> Samples:
    """I and Q lie apart. They are scaled as `part`, whatever type they were stored in."""
    with np.errstate(invalid="ignore", over="ignore"):
        return unpack_samples(np.stack([real, imaginary], axis=-1).astype(part).tobytes(), part)
