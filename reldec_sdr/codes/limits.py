"""The largest matrices that are accepted."""

MAX_SIDE = 2**20
"""Rows, and columns, of H."""

MAX_EDGES = 2**24
"""Ones in H."""

MAX_GAP = 2**15
"""Rows, and columns, that are left for dense elimination once the sparse part of H is triangular."""

MAX_DENSE_BITS = 2**32
"""Bits in the dense matrix of that elimination: the gap times the columns of H."""

MAX_FILE_BYTES = 2**28
"""Size of a matrix file, and of what a compressed one holds."""

MAX_FILE_LINES = 2**25
"""Lines of a text file."""


class TooLargeError(ValueError):
    """Input past a limit, which need not be damaged."""


def require_size(rows: int, columns: int, edges: int = 0) -> None:
    """Refuse an empty matrix, or one past the limits, before anything is allocated for it."""
    if rows < 1 or columns < 1:
        raise ValueError(f"a matrix of {rows} rows and {columns} columns is empty")
    if max(rows, columns) > MAX_SIDE:
        raise TooLargeError(
            f"a {rows:,} x {columns:,} matrix is too large; the limit is {MAX_SIDE:,} rows or columns"
        )
    if edges > MAX_EDGES:
        raise TooLargeError(f"a matrix with {edges:,} ones is too large; the limit is {MAX_EDGES:,}")


def require_bytes(size: int, what: str = "it") -> None:
    if size > MAX_FILE_BYTES:
        raise TooLargeError(f"{what} is too large; the limit is {MAX_FILE_BYTES // 2**20} MiB")
