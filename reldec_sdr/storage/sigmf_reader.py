"""Reading the samples of a SigMF recording.

The sigmf package's own reader takes some header bytes for samples, differently from release to release.
"""

import bisect
import hashlib
import itertools
import re
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.storage.raw_samples import unpack_samples
from reldec_sdr.storage.sigmf_files import EXTENSION, open_parts

_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?")
_BYTES_PER_HASH = 2**20
_SAMPLES_PER_READ = 2**18  # 2 MB, which hides the cost of a call


class RecordingReader:
    """One channel of complex samples, of any SigMF type. Integers are scaled to the range -1 to 1.

    Attributes:
        samples: how many there are.
        sample_rate: in Hz, or None if the recording does not say.
        frequency: of the first capture's centre, likewise.
        link_notes: the fields of our extension, unchecked, and named without its prefix.
        notes: what is amiss with it, short of making it unreadable.
    """

    def __init__(self, path: PathLike) -> None:
        self.path, files = Path(path).expanduser(), ExitStack()
        self.close = weakref.finalize(self, files.close)
        try:
            metadata, self._dataset, size, notes = open_parts(self.path, files)
            self.notes, fields = list(notes), metadata["global"]
            self._part = _part_type(fields)
            self.sample_rate = fields.get("core:sample_rate")
            if self.sample_rate is not None:
                require_number("core:sample_rate", self.sample_rate, 0)
            self._map_chunks(_headers(metadata), size - _count(fields, "core:trailing_bytes"))
            self.frequency = _frequency(metadata)
            prefix = f"{EXTENSION}:"
            self.link_notes = {
                name.removeprefix(prefix): fields[name] for name in fields if name.startswith(prefix)
            }
            if checksum := fields.get("core:sha512"):
                self._verify(str(checksum))
        except Exception as error:  # Damaged archives raise many kinds.
            self.close()
            raise ValueError(f"cannot read {self.path} as a SigMF recording: {error}") from error

    def _map_chunks(self, headers: list[tuple[int, int]], size: int) -> None:
        """Find the first sample of each run between headers, and the bytes skipped before it."""
        width = 2 * self._part.itemsize
        self._starts, self._skipped = [0], [0]
        for start, header_bytes in headers:
            if start * width + self._skipped[-1] > size:
                self.notes.append(f"it ends before its capture at sample {start}")
                break
            self._starts.append(start)
            self._skipped.append(self._skipped[-1] + header_bytes)
        self.samples, rest = divmod(size - self._skipped[-1], width)
        if self.samples < self._starts[-1]:
            self.samples = self._starts[-1]
            self.notes.append("it is shorter than its header and trailing bytes")
        elif rest:
            self.notes.append("it ends in the middle of a sample, which is left out")

    def _verify(self, checksum: str) -> None:
        digest = hashlib.sha512()
        while block := self._dataset.read(_BYTES_PER_HASH):
            digest.update(block)
        if digest.hexdigest() != checksum.strip().lower():
            raise ValueError("its samples do not match its core:sha512; remove that to read them regardless")

    def pieces(self) -> Iterator[NDArray[np.complex64]]:
        return (self.read(first, _SAMPLES_PER_READ) for first in range(0, self.samples, _SAMPLES_PER_READ))

    def read(self, first: int, count: int) -> NDArray[np.complex64]:
        """`count` samples from `first` on, or fewer at the end."""
        width, stop = 2 * self._part.itemsize, min(first + count, self.samples)
        blocks = []
        while first < stop:
            chunk = bisect.bisect_right(self._starts, first)
            last = min([stop, *self._starts[chunk : chunk + 1]])
            self._dataset.seek(first * width + self._skipped[chunk - 1])
            blocks.append(self._dataset.read((last - first) * width))
            if len(blocks[-1]) < (last - first) * width:
                raise ValueError(f"{self.path} has become shorter since it was opened")
            first = last
        return unpack_samples(b"".join(blocks), self._part)


def _count(fields: dict[str, Any], name: str) -> int:
    return require_integer(name, fields.get(name) or 0, 0)


def _frequency(metadata: dict[str, Any]) -> float | None:
    """It only labels the samples, so one that is no number does not make them unreadable."""
    with suppress(ValueError, IndexError, KeyError, TypeError, OverflowError):
        return (
            require_number("core:frequency", metadata["captures"][0]["core:frequency"], -1e12, 1e12) or None
        )
    return None


def _part_type(fields: dict[str, Any]) -> np.dtype:
    """That of a sample's real part."""
    kind, channels = fields.get("core:datatype"), _count(fields, "core:num_channels") or 1
    if not (match := _DATATYPE.fullmatch(str(kind).strip().lower())):
        raise ValueError(f"its core:datatype is {kind!r}, not a type such as 'cf32_le' or 'cu8'")
    if match[1] != "c" or channels != 1:
        raise ValueError(f"it holds {channels} channel(s) of {kind}; replaying takes one of complex samples")
    return np.dtype(f"{'>' if match[3] == '_be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


def _headers(metadata: dict[str, Any]) -> list[tuple[int, int]]:
    """The sample of the dataset before which each header lies, and its bytes."""
    captures = metadata.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
        raise ValueError('its "captures" is not a list of objects')
    sizes = [_count(capture, "core:header_bytes") for capture in captures]
    if not any(sizes):
        return []
    starts = [_count(capture, "core:sample_start") for capture in captures]
    # Indices count from core:offset, though some writers count from the file's start regardless.
    offset = _count(metadata["global"], "core:offset")
    origin = offset if min(starts) >= offset else 0
    return sorted(itertools.compress(zip((start - origin for start in starts), sizes, strict=True), sizes))
