"""Text formats with a worded header and then one entry a line: MatrixMarket and libldpc."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files.arrays import from_array, from_entries
from reldec_sdr.codes.files.options import ReadOptions
from reldec_sdr.codes.files.table import Table, resolve_commas
from reldec_sdr.codes.limits import require_bytes, require_size
from reldec_sdr.codes.matrix import from_ones

MATRIX_MARKET = re.compile(rb"^[ \t\"]*%%?MatrixMarket\b(.*)", re.MULTILINE | re.IGNORECASE)
LIBLDPC = re.compile(rb"^[ \t\"]*nc *: *\d", re.MULTILINE)

_LIBLDPC_FIELD = re.compile(rb"^[ \t\"]*(\w{1,20}) ?(?:\[\d+\])? ?:(.*)", re.MULTILINE)


def table_from(text: bytes, start: int, stop: int | None = None) -> Table:
    """The numbers in a part of a text, with the line numbers of the whole."""
    return Table(resolve_commas(text[start:stop]), 1 + text.count(b"\n", 0, start))


def checked_entries(
    table: Table, first: int, width: int, count: int, shape: tuple[int, int], origin: int
) -> np.ndarray:
    """The `count` rows of (row, column, ...) from row `first` on, which must lie within `shape`."""
    require_size(*shape, count)
    entries = table.rectangle(first, width=width)
    if len(entries) != count:
        cause = "it is truncated: it has" if len(entries) < count else "it has"
        raise ValueError(f"{cause} {len(entries)} entries, and its header promises {count}")
    outside = ((entries[:, :2] < origin) | (entries[:, :2] - origin >= shape)).any(axis=1)
    if outside.any():
        line = table.lines[first + outside.argmax()]
        raise ValueError(
            f"line {line} lies outside the {shape[0]} x {shape[1]} matrix, counted from {origin}"
        )
    return entries


def read_matrix_market(text: bytes, banner: re.Match[bytes], options: ReadOptions) -> Definition:
    words = re.findall(r"[a-z-]+", banner[1].decode(errors="replace").lower())
    if len(words) != 4 or words[1] not in ("coordinate", "array") or words[3] not in ("general", "symmetric"):
        raise ValueError(
            "its MatrixMarket banner is not that of a general or symmetric, coordinate or array matrix"
        )
    _, layout, field, symmetry = words
    if field == "complex" or re.search(rb"Field: *GF\((?!2\))", text[:4096]):
        raise ValueError("it holds a complex or non-binary matrix; only binary codes are supported")
    table = table_from(text, banner.end())
    if table.length(0) != (3 if layout == "coordinate" else 2):
        raise ValueError("it is truncated, or lacks the line of sizes that follows a MatrixMarket banner")
    rows, columns, *count = table.row(0)
    require_size(rows, columns)
    if count:
        body = checked_entries(table, 1, 2 if field == "pattern" else 3, count[0], (rows, columns), 1)
    else:
        require_bytes(8 * rows * columns, "its dense matrix")
        body = table.values[2:]
        if len(body) != (rows * columns if symmetry == "general" else rows * (rows + 1) // 2):
            raise ValueError(
                f"it is truncated or too long: {len(body)} values do not fill {rows} x {columns}"
            )
    if symmetry == "symmetric" and rows != columns:
        raise ValueError(f"a {rows} x {columns} matrix cannot be symmetric")
    build = _coordinate_matrix if count else _array_matrix
    return from_array(build(body, (rows, columns), symmetry == "symmetric"), options)


def _coordinate_matrix(entries: np.ndarray, shape: tuple[int, int], is_half: bool) -> sparse.coo_matrix:
    if entries.shape[1] == 2:
        entries = np.column_stack([entries, np.ones(len(entries), np.int32)])
    if is_half:
        entries = np.vstack([entries, entries[entries[:, 0] != entries[:, 1]][:, [1, 0, 2]]])
    return from_entries(entries[:, 0], entries[:, 1], entries[:, 2], shape, origin=1)


def _array_matrix(values: np.ndarray, shape: tuple[int, int], is_half: bool) -> np.ndarray:
    """Values run down the columns; a symmetric matrix starts each at its diagonal."""
    if not is_half:
        return values.reshape(shape, order="F")
    upper = np.zeros(shape, values.dtype)
    upper[np.tri(*shape, dtype=bool).T] = values
    return upper + np.triu(upper, 1).T


def write_matrix_market(H: sparse.csr_matrix) -> bytes:
    ones = H.tocoo()
    header = f"%%MatrixMarket matrix coordinate integer general\n{H.shape[0]} {H.shape[1]} {H.nnz}\n"
    return header.encode() + _lines_of(np.column_stack([ones.row + 1, ones.col + 1, ones.data]))


def _lines_of(rows: np.ndarray) -> bytes:
    line = b" ".join([b"%d"] * rows.shape[1]) + b"\n"
    parts = np.array_split(rows, len(rows) // 2**16 + 1)
    return b"".join(line * len(part) % tuple(part.ravel().tolist()) for part in parts)


def read_libldpc(text: bytes, start: re.Match[bytes]) -> Definition:
    """Lines of "key: values", then the 0-based row and column of each one."""
    fields: dict[str, Any] = {}
    end = start.start()
    for _, field in zip(range(20), _LIBLDPC_FIELD.finditer(text, end), strict=False):
        fields[field[1].decode()], end = table_from(text, *field.span(2)).values, field.end()
    sizes = [fields.get(key, ()) for key in ("mc", "nc", "nnz")]
    if any(len(size) != 1 for size in sizes):
        raise ValueError("its libldpc header lacks one of nc, mc and nnz")
    rows, columns, count = (int(size[0]) for size in sizes)
    entries = checked_entries(table_from(text, end), 0, 2, count, (rows, columns), 0)
    H = from_ones(entries[:, 0], entries[:, 1], (rows, columns))
    return Definition(H, None, fields.get("puncture", ()), fields.get("shorten", ()))
