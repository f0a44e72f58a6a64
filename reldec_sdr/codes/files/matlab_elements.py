"""The tagged elements that .mat files of versions 5 to 7 are made of."""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from reldec_sdr.codes.files.arrays import from_entries
from reldec_sdr.codes.files.content import CHUNK_BYTES

MATRIX, COMPRESSED = 14, 15
CELL, STRUCT, OBJECT, CHAR, SPARSE = range(1, 6)

_NUMERIC_CLASSES = range(SPARSE, 16)
_OPAQUE = 17
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_WIDE_CHARACTERS = {4: "utf-16", 17: "utf-16", 18: "utf-32"}
_MAX_DIMENSIONS = 64


def elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """(type code, content) of each element. One of up to four bytes shares eight with its tag."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, position)
        start = position + 8
        if kind >> 16:
            kind, size, start = kind & 0xFFFF, kind >> 16, position + 4
        if start + size > len(data) or (start == position + 4 and size > 4):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]
        position = start + size + (0 if kind == COMPRESSED else -(start + size - position) % 8)


def peek(compressed: memoryview, order: str) -> tuple[int, memoryview]:
    """The size that a compressed array claims, and enough of its start for `Array` to describe it."""
    start = zlib.decompressobj().decompress(compressed[:CHUNK_BYTES], 1024)
    return struct.unpack_from(f"{order}2I", start)[1], memoryview(start)[8:]


def inflate(compressed: memoryview, size: int) -> memoryview:
    inflater = zlib.decompressobj()
    content = inflater.decompress(compressed, size + 16)
    if not inflater.eof:
        raise ValueError("a compressed variable does not end where it should")
    return memoryview(content)[8 : 8 + size]


class Array:
    """The content of a MATRIX element: a class, a shape and a name, and then what the class calls for."""

    def __init__(self, body: memoryview, order: str) -> None:
        self._body, self._order = body, order
        self._flags, self.name = 0, ""
        self.shape: tuple[int, ...] = (0, 0)
        # An empty cell or field has no content at all, and an opaque object has no shape.
        parts = elements(body, order)
        if len(body):
            self._flags, _ = struct.unpack(f"{order}2I", next(parts)[1])
        if len(body) and self.kind != _OPAQUE:
            (_, sizes), (_, name) = next(parts), next(parts)
            self.shape = struct.unpack(f"{order}{min(len(sizes) // 4, _MAX_DIMENSIONS)}i", sizes)
            self.name = bytes(name).decode("latin-1")

    @property
    def kind(self) -> int:
        return self._flags & 0xFF

    @property
    def is_real(self) -> bool:
        return self.kind in _NUMERIC_CLASSES and not self._flags & _COMPLEX_FLAG

    @property
    def is_container(self) -> bool:
        return self.kind in (CELL, STRUCT, OBJECT)

    def values(self) -> Any:
        """A real array, dense or sparse."""
        parts = self._parts()
        if self.kind != SPARSE:
            values = self._numbers(*next(parts))
            if len(values) != math.prod(self.shape):
                raise ValueError(f"{len(values)} values do not fill the shape {self.shape}")
            return values.reshape(self.shape, order="F")
        height, width = self.shape
        rows, starts = self._numbers(*next(parts)), self._numbers(*next(parts))[: width + 1].astype(np.int64)
        if len(starts) <= width or starts[0] or (starts[1:] < starts[:-1]).any() or starts[-1] > len(rows):
            raise ValueError("the columns of a sparse matrix do not fit its entries")
        kind, content = next(parts)
        # MATLAB marks the bytes of a sparse logical matrix as doubles.
        is_bytes = self._flags & _LOGICAL_FLAG and len(content) in (starts[-1], len(rows))
        values = np.frombuffer(content, np.uint8) if is_bytes else self._numbers(kind, content)
        columns = np.repeat(np.arange(width, dtype=np.int32), np.diff(starts))
        return from_entries(rows[: len(columns)], columns, values[: len(columns)], (height, width))

    def text(self) -> str:
        kind, content = next(self._parts())
        wide = _WIDE_CHARACTERS.get(kind)
        return bytes(content).decode(f"{wide}-{'le' if self._order == '<' else 'be'}" if wide else "latin-1")

    def members(self) -> Iterator[tuple[str, "Array"]]:
        """The arrays in a cell or struct, each with what MATLAB appends to a name to reach it."""
        parts, fields = self._parts(), [""]
        if self.kind == OBJECT:
            next(parts)
        if self.kind != CELL:
            width, names = int(self._numbers(*next(parts))[0]), bytes(next(parts)[1][:CHUNK_BYTES])
            starts = range(0, len(names), max(width, 1))
            fields = [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]
        count = math.prod(self.shape)
        for place in range(count * len(fields)):
            kind, body = next(parts, (0, self._body))
            if kind != MATRIX:
                raise ValueError("a cell or struct lacks some of its members")
            index, field = place // len(fields) + 1, fields[place % len(fields)]
            element = f"({index})" if count > 1 else ""
            step = f"{{{index}}}" if self.kind == CELL else f"{element}.{field}"
            yield step, Array(body, self._order)

    def _parts(self) -> Iterator[tuple[int, memoryview]]:
        parts = elements(self._body, self._order)
        for _ in ("flags", "shape", "name"):
            next(parts)
        return parts

    def _numbers(self, kind: int, content: memoryview) -> np.ndarray:
        if kind not in _NUMBER_TYPES:
            raise ValueError(f"numbers cannot have the type {kind}")
        numbers = np.frombuffer(content, self._order + _NUMBER_TYPES[kind])
        return numbers.astype(_NUMBER_TYPES[kind], copy=False)
