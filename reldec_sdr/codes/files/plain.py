"""Text files of bare numbers: telling their formats apart, and reading those without a header."""

import numpy as np

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files import alist, base_matrix, dvb, peg
from reldec_sdr.codes.files.arrays import from_array
from reldec_sdr.codes.files.options import ReadOptions
from reldec_sdr.codes.files.table import Table
from reldec_sdr.codes.limits import MAX_EDGES, require_size
from reldec_sdr.codes.matrix import count_ones, from_ones


def detect_format(table: Table, options: ReadOptions) -> str:
    """One of `FILE_FORMATS`; "dense" stands for any rectangle of numbers."""
    if (table.values.min() >= 0 and table.values.max() <= 1) or _has_size_line(table):
        return "dense"
    if options.length is not None and dvb.could_be_table(table):
        return "dvb"
    if alist.is_non_binary(table):
        raise ValueError(
            f"it is a non-binary alist, over GF({table.values[2]}); only binary codes are supported"
        )
    if alist.is_alist(table):
        return "alist"
    if base_matrix.is_qc(table):
        return "qc"
    return "peg" if options.lifting is None and peg.is_peg(table) else detect_headless(table, options)


def detect_headless(table: Table, options: ReadOptions) -> str:
    """Tell apart the formats in which every line is a row."""
    is_rectangle = _labels(table) or (options.lifting and _could_be_shifts(table, options.lifting))
    if is_rectangle or table.values.max() <= 1:
        return "dense"
    if _could_be_rows(table):
        return "rows"
    # Without a length, lines that are all alike are more likely the shifts of a base matrix.
    is_ragged = options.lifting is None and np.ptp(table.lengths) > 0
    return "dvb" if options.length is not None or (is_ragged and dvb.could_be_table(table)) else "dense"


def _has_size_line(table: Table) -> bool:
    """Whether the first line gives the size of a rectangle below it, which may be truncated."""
    width = table.length(1)
    return (
        table.length(0) == 2
        and width > 2
        and width in table.row(0)
        and bool((table.lengths[1:-1] == width).all())
    )


def _could_be_shifts(table: Table, lifting: int) -> bool:
    return table.values.max() < lifting and not np.ptp(table.lengths)


def _labels(table: Table) -> tuple[int, int] | None:
    """(rows, columns) of numbering, as spreadsheets and pandas add it, around a matrix of 0 and 1."""
    header = table.values[: table.starts[1]]
    has_header = len(header) > 2 and header[0] in (0, 1) and (np.diff(header) == 1).all()
    firsts = table.values[table.starts[int(has_header) : -1]]
    has_index = len(firsts) > 2 and firsts[0] in (0, 1) and (np.diff(firsts) == 1).all()
    body = table.values[table.starts[int(has_header)] :]
    others = np.count_nonzero(body > 1) - (np.count_nonzero(firsts > 1) if has_index else 0)
    is_labelled = (has_header or has_index) and len(body) and others == 0 and body.min() == 0
    return (int(has_header), int(has_index)) if is_labelled else None


def read_rectangle(table: Table, options: ReadOptions) -> Definition:
    """A dense matrix, or a base matrix."""
    require_size(len(table), table.length(0))
    if _has_size_line(table):
        array = table.rectangle(1)
        if sorted(array.shape) != sorted(table.row(0)):
            raise ValueError(
                f"it is truncated or too long: its {len(array)} rows do not fit line {table.lines[0]}"
            )
        return from_array(array, options)
    rows, columns = (options.format in (None, "dense") and _labels(table)) or (0, 0)
    return from_array(table.rectangle(rows)[:, columns:], options)


def _row_entries(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """(rows, columns) from 0, of a file that counts from 0, or from 1 with any zeros as padding."""
    rows, columns = np.repeat(np.arange(len(table), dtype=np.int32), table.lengths), table.values
    rises = (np.diff(columns) > 0) | (columns[1:] == 0) | (np.diff(rows) > 0)
    resumes = (columns[:-1] == 0) & (columns[1:] > 0) & (np.diff(rows) == 0)
    if columns.all() or (rises.all() and not resumes.any()):
        return rows[columns != 0], columns[columns != 0] - 1
    return rows, columns


def _could_be_rows(table: Table) -> bool:
    """Whether each line could list a check's columns. Other tables rarely repeat none and leave none out."""
    if table.values.min() < 0 or not len(table) < table.values.max() < len(table.values) <= MAX_EDGES:
        return False
    rows, columns = _row_entries(table)
    counts = count_ones(rows, columns, (len(table), int(columns.max()) + 1))
    return counts.nnz == len(rows) > counts.shape[1] and bool(np.bincount(columns).all())


def read_rows(table: Table) -> Definition:
    """One check a line, as the list of its columns."""
    if table.values.min() < 0:
        raise ValueError(f"line {table.line_of(table.values.argmin())}: a column number cannot be negative")
    require_size(len(table), int(table.values.max()), len(table.values))
    rows, columns = _row_entries(table)
    return Definition(from_ones(rows, columns, (len(table), int(columns.max()) + 1)))
