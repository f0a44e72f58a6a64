"""Complex samples as bytes, with nothing else: I, then Q. Integers span the range -1 to 1."""

from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path
from warnings import warn

import numpy as np
from numpy.typing import NDArray

# The type of each part, by the format's name in SigMF.
SAMPLE_FORMATS: dict[str, np.dtype] = {
    "cf32": np.dtype("<f4"),
    "ci16": np.dtype("<i2"),
    "ci8": np.dtype("i1"),
    "cu8": np.dtype("u1"),
}
_OTHER_SUFFIXES = {
    "cfile": "cf32",
    "fc32": "cf32",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
}
_BYTES_PER_READ = 2**20


def format_of(path: Path) -> str | None:
    """The format that a file's suffix names."""
    suffix = path.suffix.lower().removeprefix(".")
    return suffix if suffix in SAMPLE_FORMATS else _OTHER_SUFFIXES.get(suffix)


def unpack_samples(content: bytes, part: np.dtype) -> NDArray[np.complex64]:
    parts = np.frombuffer(content, part).astype(np.float32, copy=False)
    if part.kind != "f":
        parts *= 2.0 ** (1 - 8 * part.itemsize)
    if part.kind == "u":
        parts -= 1
    return parts.view(np.complex64)


def pack_samples(samples: NDArray[np.complex64], part: np.dtype) -> memoryview:
    """What an integer cannot hold is clipped."""
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    if part.kind != "f":
        scaled = (parts + np.float32(part.kind == "u")) * np.float32(2 ** (8 * part.itemsize - 1))
        parts = np.clip(np.rint(scaled), np.iinfo(part).min, np.iinfo(part).max)
    return parts.astype(part, copy=False).view(np.uint8).data


def read_samples(stream: BufferedIOBase, part: np.dtype) -> Iterator[NDArray[np.complex64]]:
    """The samples of a file or a pipe, each piece as soon as it has come."""
    rest = b""
    while fresh := stream.read1(_BYTES_PER_READ):
        content = rest + fresh
        whole = len(content) - len(content) % (2 * part.itemsize)
        rest = content[whole:]
        yield unpack_samples(content[:whole], part)
    if rest:
        warn("the input ends in the middle of a sample, which is left out", stacklevel=2)
