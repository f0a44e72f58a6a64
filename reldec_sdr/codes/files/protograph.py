"""Protographs: matrices that count the edges between each check and each column, and their files.

A file is a bare table, or in the form of the ProtographLDPC package: "rows columns", perhaps a line
"transmitted_bits" that lists columns from 1, then "dense" and the table, or "sparse" and "row column count".
"""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reldec_sdr.arguments import require_rectangular
from reldec_sdr.codes.files import foreign
from reldec_sdr.codes.files.content import plain_text, read_content
from reldec_sdr.codes.files.table import read_table
from reldec_sdr.codes.files.triplets import checked_entries, table_from
from reldec_sdr.codes.matrix import from_ones
from reldec_sdr.codes.positions import Positions, as_positions

MAX_PROTOGRAPH_SIDE, MAX_PARALLEL_EDGES = 2**12, 64

_MODE = re.compile(rb"^[ \t\"]*(dense|sparse)\b[ \t\",;]*(?:[#%].*)?$", re.MULTILINE | re.IGNORECASE)
_SENT = re.compile(rb"^[ \t\"]*transmitted_bits\b(.*)", re.MULTILINE | re.IGNORECASE)


class Protograph(NamedTuple):
    edges: sparse.csr_matrix
    punctured: NDArray[np.int32]


def as_protograph(source: Any, punctured: Positions = ()) -> Protograph:
    """From a dense or SciPy matrix, or a file. `punctured` adds to the columns that a file does not send."""
    if not isinstance(source, str | os.PathLike):
        return _checked(source, punctured, ())
    path = Path(source).expanduser()
    try:
        edges, unsent = _read(read_content(path))
        return _checked(edges, punctured, unsent)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _read(data: bytes) -> tuple[Any, Positions]:
    foreign.refuse_binary(data)
    text = plain_text(data)
    if mode := _MODE.search(text):
        return _read_with_header(text, mode)
    if _SENT.search(text):
        raise ValueError('it lacks the line "dense" or "sparse" that comes before the edges')
    table = read_table(text)
    if not len(table):
        raise ValueError("it holds no protograph: there are no lines of numbers in it")
    if table.length(0) == 2 and table.row(0) == [len(table) - 1, table.length(1)]:
        return table.rectangle(1), ()
    first = table.row(0)
    if len(first) > 4 and first[0] in (0, 1) and first == list(range(first[0], first[0] + len(first))):
        raise ValueError(f"line {table.lines[0]} looks like the columns' numbers; leave them out")
    return table.rectangle(), ()


def _read_with_header(text: bytes, mode: re.Match[bytes]) -> tuple[Any, Positions]:
    sent = _SENT.search(text, 0, mode.start())
    sizes = read_table(text[: (sent or mode).start()])
    if len(sizes.values) != 2:
        raise ValueError("it does not start with the protograph's numbers of rows and columns")
    rows, columns = sizes.values.tolist()
    _require_small(rows, columns)
    body = table_from(text, mode.end())
    if mode[1].lower() == b"dense":
        edges = body.rectangle(width=columns)
        if len(edges) != rows:
            raise ValueError(f"it has {len(edges)} rows of edges, and its header promises {rows}")
    else:
        row, column, count = checked_entries(body, 0, 3, len(body), (rows, columns), 1).T
        from_ones(row - 1, column - 1, (rows, columns))  # refuses a place that is listed twice
        edges = sparse.csr_matrix((count, (row - 1, column - 1)), shape=(rows, columns))
    listed = np.arange(columns) + 1 if sent is None else table_from(text, *sent.span(1)).values
    if not len(listed) or listed.min() < 1 or listed.max() > columns:
        raise ValueError(f"transmitted_bits must list columns from 1 to {columns}")
    return edges, np.setdiff1d(np.arange(columns), listed - 1)


def _require_small(rows: int, columns: int) -> None:
    if not 0 < rows < columns:
        raise ValueError(
            f"a protograph needs more columns than rows, which are its checks; this one is {rows} x {columns}"
        )
    if columns > MAX_PROTOGRAPH_SIDE:
        raise ValueError(f"a protograph may have {MAX_PROTOGRAPH_SIDE:,} columns, not {columns:,}")


def _checked(matrix: Any, punctured: Positions, unsent: Positions) -> Protograph:
    if not sparse.issparse(matrix):
        matrix = require_rectangular(matrix, "the rows of the protograph differ in length")
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise ValueError("a protograph is a matrix of edge counts, such as [[3, 3]], or the path of its file")
    _require_small(*matrix.shape)
    counts = matrix.toarray() if sparse.issparse(matrix) else matrix
    if len(wrong := counts[~np.isin(counts, np.arange(MAX_PARALLEL_EDGES + 1))]):
        hint = (
            ". For a base matrix of shifts, load it as a code with its lifting" if wrong[0] % 1 == 0 else ""
        )
        raise ValueError(f"a protograph counts edges, from 0 to {MAX_PARALLEL_EDGES}, not {wrong[0]:g}{hint}")
    counts = counts.astype(np.int64)
    if len(bare := np.flatnonzero(counts.sum(axis=0) == 0)):
        raise ValueError(f"column {bare[0]} of the protograph (counted from 0) has no edge")
    if len(bare := np.flatnonzero(counts.sum(axis=1) < 2)):
        raise ValueError(f"row {bare[0]} of the protograph (counted from 0) has fewer than two edges")
    rows, columns = counts.shape
    blocks = np.union1d(*(as_positions("punctured_blocks", each, columns) for each in (punctured, unsent)))
    if len(blocks) >= rows:
        raise ValueError(f"puncturing {len(blocks)} columns of a protograph of {rows} rows leaves no parity")
    return Protograph(sparse.csr_matrix(counts), blocks)
