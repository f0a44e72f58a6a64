"""The output of Hu's progressive edge growth (PEG) program: sizes, then each check's columns from 1.

The sizes are the columns, the rows and the largest row degree, on a line each or on one padded with zeros.
With a generator they are columns, k, rows, the generator's lines and that degree; the generator comes before
the checks, and a line of information positions after them.
"""

from typing import NamedTuple

import numpy as np

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files.table import Table
from reldec_sdr.codes.limits import require_size
from reldec_sdr.codes.matrix import from_ones


class _Layout(NamedTuple):
    columns: int
    rows: int
    degree: int
    first: int  # the table's row of the first check
    lines_after: int = 0


def _layout(table: Table) -> _Layout | None:
    values, lengths = table.values[:5].tolist(), [table.length(row) for row in range(6)]
    if lengths[:5] == [1] * 5 and lengths[5] == values[0] > 1 and values[3] > 0:
        return _Layout(values[0], values[2], values[4], first=5 + values[3], lines_after=1)
    if lengths[:3] == [1] * 3 and lengths[3] == values[2] > 1:
        return _Layout(values[0], values[1], values[2], first=3)
    if lengths[0] >= 3 and not any(table.row(0)[3:]) and lengths[0] in (3, values[2]):
        return _Layout(values[0], values[1], values[2], first=1) if lengths[1] == values[2] else None
    return None


def is_peg(table: Table) -> bool:
    layout = _layout(table)
    if layout is None or table.values.min() < 0 or not 0 < layout.rows < layout.columns:
        return False
    # A short first line could also start a list of rows, so then the count of rows must agree too.
    is_plain_header = layout.first > 1 or table.length(0) > 4
    return is_plain_header or (len(table) == 1 + layout.rows and table.values[3:].max() == layout.columns)


def read(table: Table) -> Definition:
    layout = _layout(table)
    if layout is None:
        raise ValueError(
            "it does not start as the PEG program's files do: columns, rows and largest row degree"
        )
    require_size(layout.rows, layout.columns, np.count_nonzero(table.values))
    found = max(len(table) - layout.first - layout.lines_after, 0)
    if found != layout.rows:
        cause = "truncated" if found < layout.rows else "too long"
        raise ValueError(
            f"the PEG file is {cause}: it lists {found} checks, and its header promises {layout.rows}"
        )
    lists = table.rectangle(layout.first, layout.first + layout.rows, layout.degree)
    outside = ((lists < 0) | (lists > layout.columns)).any(axis=1)
    if outside.any():
        line = table.lines[layout.first + outside.argmax()]
        raise ValueError(f"line {line} names a column outside the PEG file's 1 to {layout.columns}")
    rows, places = np.nonzero(lists)
    return Definition(from_ones(rows, lists[rows, places] - 1, (layout.rows, layout.columns)))
