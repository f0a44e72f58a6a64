"""Base matrices of shifts, bare or in a .qc file.

A .qc file has "columns rows Z", the shifts, and perhaps a line with 1 for each block column that is sent.
"""

import numpy as np
from scipy import sparse

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files.options import LIFTING_OPTION, ReadOptions, format_option
from reldec_sdr.codes.files.table import Table
from reldec_sdr.codes.limits import MAX_FILE_BYTES, require_size
from reldec_sdr.codes.quasi_cyclic import circulants_of, expand, has_sums_of_circulants


def from_shifts(shifts: np.ndarray, options: ReadOptions) -> Definition:
    """The code of a base matrix in which a negative number is an empty block."""
    if options.lifting is None:
        raise ValueError(
            f"it holds a {shifts.shape[0]} x {shifts.shape[1]} base matrix, with shifts up to "
            f"{shifts.max():g}, but no lifting size; give it with {LIFTING_OPTION}"
        )
    if shifts.max() >= options.lifting and options.format != "base-modulo":
        raise ValueError(
            f"the shift {shifts.max():g} does not fit the lifting size {options.lifting}. Some standards "
            "scale their shifts and some take them modulo Z; "
            f"{format_option('base-modulo')} does the latter"
        )
    return Definition(_expand(shifts, options.lifting), options.lifting)


def _expand(shifts: np.ndarray, lifting: int) -> sparse.csr_matrix:
    require_size(
        shifts.shape[0] * lifting, shifts.shape[1] * lifting, np.count_nonzero(shifts >= 0) * lifting
    )
    if ((shifts < 0) & (shifts != shifts.min())).any():
        raise ValueError(
            "the base matrix has several negative values, but only one can mark the empty blocks"
        )
    rows, columns = np.nonzero(shifts >= 0)
    return expand(
        np.column_stack([rows, columns, shifts[rows, columns]]), lifting, (len(shifts), shifts.shape[1])
    )


def is_qc(table: Table) -> bool:
    if table.length(0) != 3 or min(table.row(0)) < 1:
        return False
    width, height, lifting = table.row(0)
    if table.length(1) == 3:
        # The header is as long as a row, so only its values can tell it from one.
        return width == 3 and len(table) - height in (1, 2) and table.values[3:].max() < lifting
    return len(table) == 1 or table.length(1) in (width, height) or table.values.min() < 0


def read_qc(table: Table, options: ReadOptions) -> Definition:
    if table.length(0) != 3:
        raise ValueError(f"line {table.lines[0]} should be a .qc header: columns, rows and lifting size")
    width, height, lifting = table.row(0)
    require_size(height * lifting, width * lifting)
    if options.lifting not in (None, lifting) or lifting < 1:
        raise ValueError(
            f"its header gives the lifting size {lifting}, which cannot be {options.lifting or 'used'}"
        )
    if table.length(1) == height > width:
        width, height = height, width
    shifts = table.rectangle(1, width=width)
    if len(shifts) < height:
        raise ValueError(f"the .qc file is truncated: it has {len(shifts)} of its {height} rows")
    shifts, pattern = shifts[:height], shifts[height:]
    if len(pattern) > 1 or not np.isin(pattern, (0, 1)).all():
        raise ValueError(
            f"line {table.lines[height + 1]}: only one puncturing line of 0 and 1 may follow {height} rows"
        )
    could_be_pattern = np.isin(shifts[-1], (0, 1)).all() and shifts[-1].mean() > 0.5
    stands_out = could_be_pattern and width > 5 and shifts.min() < 0 and shifts.max() > 3
    if stands_out and not len(pattern) and options.format is None:
        raise ValueError(
            f"line {table.lines[-1]} looks like a puncturing line, so one of the {height} rows is missing; "
            f"if it is a row of shifts, give {format_option('qc')}"
        )
    return Definition(_expand(shifts, lifting), lifting, np.flatnonzero(np.repeat(pattern == 0, lifting)))


def write_qc(H: sparse.csr_matrix, lifting: int | None, punctured: np.ndarray) -> bytes:
    """The .qc file of H; `punctured` is whole block columns."""
    if lifting is None:
        raise ValueError("a .qc file holds only a matrix of circulants, and this is not one; write an alist")
    height, width = H.shape[0] // lifting, H.shape[1] // lifting
    if 3 * height * width > MAX_FILE_BYTES:
        raise ValueError(f"a .qc file of {height:,} x {width:,} blocks would be too large; write an alist")
    rows, columns, values = circulants_of(H, lifting).T
    shifts = np.full((height, width), -1, np.int32)
    shifts[rows, columns] = values
    if has_sums_of_circulants(H, lifting):
        raise ValueError(
            "a .qc file holds one shift a block, and this matrix has sums of circulants; write an alist"
        )
    lines = [[width, height, lifting], [], *shifts.tolist()]
    if len(punctured):
        lines += [[], np.isin(np.arange(width), punctured // lifting, invert=True).astype(int).tolist()]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()
