"""Numbers as raw bytes, alone or inside NumPy's .npy files."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes.files.content import damage_reported
from reldec_sdr.storage.values.byte_source import PIECE_BYTES, ByteSource

NPY_MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 2**12
_WRITTEN_HEADER = 128


def read_raw(
    source: ByteSource, dtype: np.dtype, frame_length: int, count: int | None = None
) -> Iterator[NDArray[Any]]:
    """`count` values, or all that are left."""
    rest, left = b"", math.inf if count is None else count * dtype.itemsize
    # Pieces of whole frames need no joining.
    most = max(PIECE_BYTES // 4 // frame_length, 1) * frame_length * dtype.itemsize
    while left and (fresh := source.read_some(int(min(left, most)))):
        content, left = rest + fresh, left - len(fresh)
        whole = len(content) // dtype.itemsize
        rest = content[whole * dtype.itemsize :]
        yield np.frombuffer(content, dtype, whole)
    if count is not None and left:
        warnings.warn(f"the .npy file is cut short: it lacks its last {left} bytes", stacklevel=2)
    elif rest:
        warnings.warn(f"the input ends {len(rest)} bytes into a value, which is left out", stacklevel=2)


def read_npy(source: ByteSource, frame_length: int) -> Iterator[NDArray[Any]]:
    """The values of one array, or of several that were saved one after the other, frame by frame."""
    while source.peek(1):
        shape, is_by_columns, dtype = read_npy_header(source)
        if dtype.kind not in "fiub":
            hint = "; demodulate the symbols first" if dtype.kind == "c" else ""
            raise ValueError(f"the array holds {dtype.name} values, not real numbers{hint}")
        sides = [side for side in shape if side != 1]
        if len(sides) > 1 and sides[-1] % frame_length:
            hint = "; is it transposed?" if sides[0] == frame_length else ""
            raise ValueError(f"the array has the shape {shape}, but a frame is a row of {frame_length}{hint}")
        if len(sides) > 1 and is_by_columns:
            yield from _read_by_columns(source, dtype, sides)
        else:
            yield from read_raw(source, dtype, frame_length, math.prod(shape))


def read_npy_header(source: ByteSource) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is stored by columns, and the type."""
    if not (start := source.read(8)).startswith(NPY_MAGIC):
        raise ValueError(
            "it is no .npy file" if source.position <= 8 else "other data follows the .npy array"
        )
    is_first_version = start[6:7] == b"\x01"
    size = source.read(2 if is_first_version else 4)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    with damage_reported(".npy header"):
        header = source.read(min(int.from_bytes(size, "little"), _LONGEST_HEADER))
        shape, is_by_columns, dtype = read(io.BytesIO(size + header))
        if min(shape, default=0) < 0:
            raise ValueError(f"its shape is {shape}")
    return shape, is_by_columns, dtype


def _read_by_columns(source: ByteSource, dtype: np.dtype, sides: list[int]) -> Iterator[NDArray[Any]]:
    if source.size is None or len(sides) > 2 or sides[1] > PIECE_BYTES:
        raise ValueError("the array is stored column by column; save np.ascontiguousarray(values) instead")
    (rows, columns), start, item = sides, source.position, dtype.itemsize
    if (end := start + rows * columns * item) > source.size:
        raise ValueError(f"the .npy file is cut short: it lacks its last {end - source.size} bytes")
    step = max(PIECE_BYTES // (item * columns or 1), 1)
    for first in range(0, rows if columns else 0, step):
        count = min(step, rows - first)
        parts = (
            source.read_at(start + (column * rows + first) * item, count * item) for column in range(columns)
        )
        yield np.frombuffer(b"".join(parts), dtype).reshape(columns, count).T.ravel()
    source.skip_to(end)


def npy_header(frames: int, length: int) -> bytes:
    """For uint8 (frames, length). It always has the same size, so it can be written again at the end."""
    fields = f"{{'descr': '|u1', 'fortran_order': False, 'shape': ({frames}, {length}), }}"
    size = _WRITTEN_HEADER - len(NPY_MAGIC) - 4
    return NPY_MAGIC + b"\x01\x00" + size.to_bytes(2, "little") + f"{fields:{size - 1}}\n".encode()
