"""Samples in NumPy's .npy files: complex numbers, or I and Q as two columns, two rows or two fields."""

import math
from collections.abc import Iterator

import numpy as np

from reldec_sdr.storage.samples.recording import (
    SAMPLES_PER_READ,
    Recording,
    Samples,
    Warn,
    blocks_of,
    interleaved,
    joined,
    samples_left,
)
from reldec_sdr.storage.values.arrays import NPY_MAGIC, read_npy_header
from reldec_sdr.storage.values.byte_source import ByteSource


def read_npy_samples(source: ByteSource, given: np.dtype | None, warn: Warn) -> Recording:
    """One row of real numbers may be anything, so it is read as I and Q only if its type is `given`."""
    part, first = _read_array(source, given, warn)

    def pieces() -> Iterator[Samples]:
        yield from first
        while following := source.peek(len(NPY_MAGIC)):  # saved one after the other
            if not following.startswith(NPY_MAGIC):
                warn("other data follows the .npy array, and is left out")
                return
            yield from _read_array(source, given, warn)[1]

    return Recording(pieces(), samples_left(source, part))


def _read_array(source: ByteSource, given: np.dtype | None, warn: Warn) -> tuple[np.dtype, Iterator[Samples]]:
    shape, is_by_columns, dtype = read_npy_header(source)
    part, is_paired = _part_of(dtype)
    sides = [side for side in (shape[::-1] if is_by_columns else shape) if side != 1]
    size = math.prod(shape) * dtype.itemsize
    is_flat = len(sides) < 2
    if given is not None and given != part.newbyteorder("<"):
        raise ValueError(f"its array holds {dtype.name} values; leave out --format")
    if is_flat and not is_paired and given is None:
        raise ValueError(
            f"its array holds real {dtype.name} values; save complex ones, "
            "or if I and Q take turns, name their type with --format"
        )
    if is_flat or (not is_paired and sides[1:] == [2]):
        return part, interleaved(_blocks(source, size, warn), part, warn)
    if is_paired or sides[:-1] != [2]:
        raise ValueError(f"its array has the shape {shape}; save one channel's samples in a single row")
    if source.size is None:
        raise ValueError("all its I comes before its Q, so it cannot be read from a pipe; name the file")
    if (missing := source.position + size - source.size) > 0:
        raise ValueError(f"the .npy file is cut short: it lacks its last {missing} bytes")
    return part, _two_rows(source, part, size // 2)


def _part_of(dtype: np.dtype) -> tuple[np.dtype, bool]:
    """The type of I and of Q, and whether one item holds both."""
    part, fields = dtype, dtype.names or ()
    if dtype.kind == "c":
        part = np.zeros(0, dtype).real.dtype
    elif [name[:2].lower() for name in fields] in (["re", "im"], ["i", "q"]):
        part = dtype[0] if dtype == np.dtype([(name, dtype[0]) for name in fields]) else dtype
    if part.kind not in "fiu":
        raise ValueError(f"its array holds values of the type {dtype}, not samples")
    return part, part.itemsize < dtype.itemsize


def _blocks(source: ByteSource, size: int, warn: Warn) -> Iterator[bytes]:
    end = source.position + size
    yield from blocks_of(source, size)
    if source.position < end:
        warn(f"the .npy file is cut short: it lacks its last {end - source.position} bytes")


def _two_rows(source: ByteSource, part: np.dtype, row_bytes: int) -> Iterator[Samples]:
    start, step = source.position, SAMPLES_PER_READ * part.itemsize
    for first in range(0, row_bytes, step):
        rows = (source.read_at(start + row + first, min(step, row_bytes - first)) for row in (0, row_bytes))
        real, imaginary = (np.frombuffer(row, part) for row in rows)
        yield joined(real, imaginary, part)
    source.skip_to(start + 2 * row_bytes)
