"""The numeric variables of a .mat file, read piece by piece. SciPy would load each whole."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes.files import matlab_elements as mat
from reldec_sdr.codes.files.content import damage_reported
from reldec_sdr.storage.samples.recording import SAMPLES_PER_READ
from reldec_sdr.storage.values.byte_source import ByteSource

KIND = "MATLAB file"
_HEADER_BYTES = 128
_VERSION_5 = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # and the byte order; 6 and 7 are the same
_VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_VERSION_4_TYPES = ("<f8", "<f4", "<i4", "<i2", "<u2", "u1")
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_COMPLEX_FLAG = 0x800
_MOST_VARIABLES = 10_000  # with the fields of structs; a capture has a few
_MOST_DEPTH = 8  # of structs in structs
_MOST_NAME_BYTES = 2**20  # of a name, or all those of a struct's fields
_BYTES_PER_READ = 2**18

_Parts = Iterator[list[NDArray[Any]]]  # pieces of the real part, and beside each any imaginary one


class Variable(NamedTuple):
    shape: tuple[int, ...]
    is_complex: bool
    part: np.dtype  # MATLAB's class; the file may hold the values in a smaller type
    read: Callable[[], _Parts]


def is_matlab(start: bytes) -> bool:
    """Version 4 has no mark."""
    return start.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"))


def list_variables(source: ByteSource) -> dict[str, Variable]:
    """By name. The fields of a struct have names such as capture.iq."""
    header = source.read_at(0, _HEADER_BYTES)
    mark = header[_HEADER_BYTES - 4 :]
    if header.startswith(b"# Created by Octave"):
        raise ValueError("it is Octave's text; write it with save -v7")
    if mark in _VERSION_7_3:
        found = _version_7_3(_open_hdf5(source))
    elif mark in _VERSION_5:
        found = _version_5(source, _VERSION_5[mark])
    else:
        found = _version_4(source)
    variables = {}
    with damage_reported(KIND):
        for count, (name, variable) in enumerate(found):
            if count == _MOST_VARIABLES:
                raise ValueError(f"it has over {_MOST_VARIABLES:,} variables")
            if variable is not None:
                variables[name] = variable
    return variables


class _Cursor:
    """Reads on through one top-level variable, and inflates it if it is compressed."""

    def __init__(self, source: ByteSource, start: int, end: int, is_compressed: bool, order: str) -> None:
        self._source, self._start, self._next, self._end = source, start, start, end
        self._inflater = zlib.decompressobj() if is_compressed else None
        self.order, self.position = order, 0

    def another_at(self, position: int) -> "_Cursor":
        other = _Cursor(self._source, self._start, self._end, self._inflater is not None, self.order)
        other.skip_to(position)
        return other

    def read(self, count: int) -> bytes:
        blocks, end = [], self.position + count
        while self.position < end:
            blocks.append(self._read_some(end - self.position))
            if not blocks[-1]:
                raise ValueError("a variable ends too soon")
        return b"".join(blocks)

    def skip_to(self, position: int) -> None:
        if self._inflater is None:
            self._next, self.position = self._start + position, position
        while self.position < position:
            self.read(min(position - self.position, _BYTES_PER_READ))

    def tag(self) -> tuple[int, int, int]:
        """An element's type, its size, and where the next starts. A small one shares its tag's 8 bytes."""
        start, (kind,) = self.position, struct.unpack(f"{self.order}I", self.read(4))
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, start + 8
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        return kind, size, self.position + size + -size % 8

    def element(self) -> bytes:
        _, size, end = self.tag()
        if size > _MOST_NAME_BYTES:
            raise ValueError("a name or a shape is too long")
        content = self.read(size)
        self.skip_to(end)
        return content

    def verify(self) -> None:
        """Reach the checksum of a compressed variable."""
        while self._inflater is not None and not self._inflater.eof:
            if not self._read_some(_BYTES_PER_READ) and not self._inflater.eof:
                raise ValueError("a variable ends too soon")

    def _read_some(self, most: int) -> bytes:
        content = self._fetch(most) if self._inflater is None else b""
        while self._inflater is not None and not content and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._fetch(_BYTES_PER_READ)
            content = self._inflater.decompress(packed, most)
            if not packed:
                break
        self.position += len(content)
        return content

    def _fetch(self, most: int) -> bytes:
        content = self._source.read_at(self._next, max(min(most, self._end - self._next), 0))
        self._next += len(content)
        return content


def _read_parts(parts: list[tuple[_Cursor, np.dtype]], count: int) -> _Parts:
    for first in range(0, count, SAMPLES_PER_READ):
        size = min(SAMPLES_PER_READ, count - first)
        yield [np.frombuffer(cursor.read(size * dtype.itemsize), dtype) for cursor, dtype in parts]
    parts[-1][0].verify()


def _version_4(source: ByteSource) -> Iterator[tuple[str, Variable | None]]:
    whole, position = _Cursor(source, 0, source.size or 0, False, "<"), 0
    while position < (source.size or 0):
        cursor = whole.another_at(position)
        code, rows, columns, is_complex, name_bytes = struct.unpack("<5I", cursor.read(20))
        if code // 10 >= len(_VERSION_4_TYPES) or is_complex > 1 or not 1 < name_bytes <= _MOST_NAME_BYTES:
            raise ValueError("it is of no known version")
        name, dtype = cursor.read(name_bytes).rstrip(b"\0"), np.dtype(_VERSION_4_TYPES[code // 10])
        parts = []
        for _ in range(1 + is_complex):
            parts.append((whole.another_at(cursor.position), dtype))
            cursor.skip_to(cursor.position + rows * columns * dtype.itemsize)
        if (position := cursor.position) > (source.size or 0):
            raise ValueError("a variable ends too soon")
        read = partial(_read_parts, parts, rows * columns)
        variable = Variable((rows, columns), bool(is_complex), np.dtype("f8"), read)
        yield name.decode("latin-1"), None if code % 10 else variable  # text, or a sparse matrix


def _version_5(source: ByteSource, order: str) -> Iterator[tuple[str, Variable | None]]:
    position = _HEADER_BYTES
    while position < (source.size or 0):
        kind, size = struct.unpack(f"{order}2I", source.read_at(position, 8))
        start, position = position, position + 8 + size
        if kind not in (mat.MATRIX, mat.COMPRESSED) or position > (source.size or 0):
            raise ValueError("a variable is of an unknown kind, or ends too soon")
        is_compressed = kind == mat.COMPRESSED
        cursor = _Cursor(source, start + 8 if is_compressed else start, position, is_compressed, order)
        yield from _arrays(cursor, cursor.tag()[1], "", 0)


def _arrays(cursor: _Cursor, size: int, name: str, depth: int) -> Iterator[tuple[str, Variable | None]]:
    """The array whose tag has just been read, or its fields."""
    flags = struct.unpack_from(f"{cursor.order}I", cursor.element())[0] if size else 0
    yield name, None
    if (kind := flags & 0xFF) != mat.STRUCT and kind not in _CLASSES:
        return
    shape = tuple(np.frombuffer(cursor.element(), f"{cursor.order}u4").tolist())
    name += cursor.element().decode("latin-1")
    if kind != mat.STRUCT:
        is_complex = bool(flags & _COMPLEX_FLAG)
        read = partial(_read_array, cursor.another_at(0), cursor.position, math.prod(shape), is_complex)
        yield name, Variable(shape, is_complex, np.dtype(_CLASSES[kind]), read)
    elif math.prod(shape) == 1 and depth < _MOST_DEPTH:
        (width,), fields = struct.unpack(f"{cursor.order}I", cursor.element()), cursor.element()
        for start in range(0, len(fields), width or 1):
            field = fields[start : start + width].partition(b"\0")[0].decode("latin-1")
            _, field_size, end = cursor.tag()
            yield from _arrays(cursor, field_size, f"{name}.{field}", depth + 1)
            cursor.skip_to(end)


def _read_array(whole: _Cursor, position: int, count: int, is_complex: bool) -> _Parts:
    """All the real parts come before the imaginary ones, so each gets a cursor."""
    parts = []
    for _ in range(1 + is_complex):
        cursor = whole.another_at(position)
        kind, size, position = cursor.tag()
        dtype = np.dtype(cursor.order + _STORED_TYPES[kind])
        if size != count * dtype.itemsize:
            raise ValueError("a variable's values do not fill its shape")
        parts.append((cursor, dtype))
    return _read_parts(parts, count)


def _open_hdf5(source: ByteSource) -> Any:
    try:
        import h5py
    except ImportError:
        raise ValueError("a MATLAB 7.3 file needs h5py; pip install h5py, or save it with -v7") from None
    with damage_reported(KIND):
        return h5py.File(io.FileIO(source.fileno(), closefd=False), "r")


def _version_7_3(group: Any, prefix: str = "") -> Iterator[tuple[str, Variable | None]]:
    import h5py

    for name in group:
        yield name, None
        # MATLAB keeps the content of cells under #refs#. A link could lead to another file.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        if isinstance(item := group[name], h5py.Group):
            if prefix.count(".") < _MOST_DEPTH:
                yield from _version_7_3(item, f"{prefix}{name}.")
        elif isinstance(item, h5py.Dataset) and item.ndim == 2 and not (item.external or item.is_virtual):
            is_complex = item.dtype.names == ("real", "imag")
            if (part := item.dtype[0] if is_complex else item.dtype).kind in "fiu":
                yield (
                    prefix + name,
                    Variable(item.shape[::-1], is_complex, part, partial(_read_dataset, item)),
                )


def _read_dataset(dataset: Any) -> _Parts:
    for first in range(0, dataset.size, SAMPLES_PER_READ):
        piece = slice(first, first + SAMPLES_PER_READ)
        values = dataset[0, piece] if len(dataset) == 1 else dataset[piece, 0]
        yield [values[name] for name in values.dtype.names] if values.dtype.names else [values]
