"""MATLAB's .mat files, versions 4 to 7. SciPy is not used, as a damaged file can crash its reader."""

import math
import re
import struct
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files import matlab_elements as mat
from reldec_sdr.codes.files.arrays import from_array, from_entries
from reldec_sdr.codes.files.content import damage_reported
from reldec_sdr.codes.files.options import ReadOptions, is_matrix
from reldec_sdr.codes.limits import TooLargeError, require_bytes, require_size

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_VERSION_4_TYPES = ("<f8", "<f4", "<i4", "<i2", "<u2", "u1")
_VERSION_4_FULL, _VERSION_4_SPARSE = 0, 2
_MAX_ARRAYS = 100_000
_MAX_DEPTH = 16
_KIND = "MATLAB file"


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]


def is_version_5(data: bytes) -> bool:
    return data[_HEADER_BYTES - 4 : _HEADER_BYTES] in _BYTE_ORDERS or data.startswith(b"MATLAB 5.0 MAT")


def is_version_4(data: bytes) -> bool:
    """It has no mark, but starts with a little-endian type code, two sizes, a flag and a name's length."""
    if len(data) < 22:
        return False
    code, _, _, is_complex, name_bytes = struct.unpack_from("<5I", data)
    return code < 53 and code % 10 < 3 and is_complex < 2 and 1 < name_bytes < 65


def read_version_4(data: bytes, options: ReadOptions) -> Definition:
    with damage_reported(_KIND):
        variables = _version_4_variables(data)
    return _read_chosen(variables, options)


def read_version_5(data: bytes, options: ReadOptions) -> Definition:
    with damage_reported(_KIND):
        listing = _Listing(data)
        if not _is_settled(listing.variables, options):
            listing.open_containers()
    return _read_chosen(listing.variables, options)


def _is_settled(variables: dict[str, _Variable], options: ReadOptions) -> bool:
    if options.variable is not None:
        return any(name == options.variable for name in variables)
    matrices = [name for name, variable in variables.items() if is_matrix(variable.shape)]
    return len(matrices) == 1 or "H" in matrices


def _read_chosen(variables: dict[str, _Variable], options: ReadOptions) -> Definition:
    chosen = variables[options.choose_variable({name: found.shape for name, found in variables.items()})]
    if len(chosen.shape) == 2:
        require_size(*chosen.shape)
    with damage_reported(_KIND):
        matrix = chosen.load()
    return from_array(matrix, options)


def _require_few(arrays: int) -> None:
    if arrays > _MAX_ARRAYS:
        raise TooLargeError(f"it holds more arrays than the limit of {_MAX_ARRAYS:,}")


def _version_4_variables(data: bytes) -> dict[str, _Variable]:
    variables, position, count = {}, 0, 0
    while position < len(data):
        _require_few(count := count + 1)
        code, rows, columns, is_complex, name_bytes = struct.unpack_from("<5I", data, position)
        start, dtype = position + 20 + name_bytes, np.dtype(_VERSION_4_TYPES[code // 10])
        name = data[position + 20 : start].rstrip(b"\0").decode("latin-1")
        position = start + rows * columns * dtype.itemsize * (2 if is_complex else 1)
        if position > len(data):
            raise ValueError("a variable runs past its end")
        values = np.frombuffer(data, dtype, rows * columns, start).reshape((rows, columns), order="F")
        if code % 10 == _VERSION_4_FULL and not is_complex:
            variables[name] = _Variable(values.shape, values.view)
        elif code % 10 == _VERSION_4_SPARSE and columns == 3:
            # Each row is a row, a column and a value, and the last gives the shape.
            shape = int(values[-1, 0]), int(values[-1, 1])
            load = partial(from_entries, values[:-1, 0], values[:-1, 1], values[:-1, 2], shape, origin=1)
            variables[name] = _Variable(shape, load)
    return variables


class _Listing:
    """The real arrays of a file by name. Only what is needed is decompressed."""

    def __init__(self, data: bytes) -> None:
        self.variables: dict[str, _Variable] = {}
        self._containers: dict[str, Callable[[], mat.Array]] = {}
        self._order = _BYTE_ORDERS[data[_HEADER_BYTES - 4 : _HEADER_BYTES]]
        self._arrays = self._inflated_bytes = 0
        for kind, body in mat.elements(memoryview(data)[_HEADER_BYTES:], self._order):
            self._add_top_level(kind, body)

    def open_containers(self) -> None:
        """Add the arrays inside structs and cells, under names such as code.H and codes{2}."""
        for name, whole in self._containers.items():
            self._add_members(name, whole(), 1)

    def _add_top_level(self, kind: int, body: memoryview) -> None:
        self._count_array()
        if kind not in (mat.MATRIX, mat.COMPRESSED):
            raise ValueError("a variable is of an unknown kind")
        start = mat.Array(mat.peek(body, self._order)[1] if kind == mat.COMPRESSED else body, self._order)
        whole = partial(self._inflate, body) if kind == mat.COMPRESSED else lambda: start
        if start.name and start.is_real:
            self.variables[start.name] = _Variable(start.shape, lambda: whole().values())
        elif start.name and start.is_container:
            self._containers[start.name] = whole

    def _add_members(self, name: str, container: mat.Array, depth: int) -> None:
        members = {}
        for step, member in container.members():
            self._count_array()
            members[name + step] = member
        if container.kind == mat.CELL and is_matrix(container.shape):
            shifts = [_shift_in(member) for member in members.values()]
            if None not in shifts:
                table = np.array(shifts).reshape(container.shape, order="F")
                self.variables[name] = _Variable(table.shape, table.view)
                return
        for path, member in members.items():
            if member.is_real:
                self.variables[path] = _Variable(member.shape, member.values)
            elif member.is_container and depth < _MAX_DEPTH:
                self._add_members(path, member, depth + 1)

    def _inflate(self, compressed: memoryview) -> mat.Array:
        size, _ = mat.peek(compressed, self._order)
        self._inflated_bytes += size
        require_bytes(self._inflated_bytes, "its decompressed content")
        return mat.Array(mat.inflate(compressed, size), self._order)

    def _count_array(self) -> None:
        self._arrays += 1
        _require_few(self._arrays)


def _shift_in(cell: mat.Array) -> float | None:
    """The one number in a cell, which may be text; -1 for an empty cell or a dash; otherwise None."""
    size = math.prod(cell.shape)
    if size == 0 and not cell.is_container:
        return -1
    if cell.kind == mat.CHAR and cell.shape == (1, size) and size < 12:
        text = cell.text().strip()
        return -1 if text == "-" else int(text) if re.fullmatch(r"-?[0-9]+", text) else None
    return float(cell.values().sum()) if cell.is_real and size == 1 else None
