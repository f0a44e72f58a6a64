"""Reads the standards' figures from the package's tables."""

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reldec_sdr.codes.matrix import from_ones


@cache
def _sections(family: str) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    text = (resources.files("reldec_sdr.codes") / "tables" / f"{family}.txt").read_text("ascii")
    for line in text.splitlines():
        if line.startswith("["):
            rows = sections[line.strip("[]")] = []
        elif line and not line.startswith("#"):
            rows.append(line)
    return sections


def numbers(family: str, section: str) -> list[NDArray[np.int64]]:
    """The lines of a section that holds plain numbers."""
    return [np.array(line.split(), np.int64) for line in _sections(family)[section]]


def listed_checks(family: str, section: str) -> sparse.csr_matrix:
    """H from a section that lists the columns of one check a line."""
    lines = numbers(family, section)
    rows, columns = np.repeat(np.arange(len(lines)), [len(line) for line in lines]), np.concatenate(lines)
    return from_ones(rows, columns, (len(lines), int(columns.max()) + 1))


def circulants(family: str, section: str, alternative: int = 0) -> NDArray[np.int64]:
    """(block row, block column, shift) rows; `alternative` picks among the shifts listed for an entry."""
    return np.array(
        [
            (row, int(column), int(shifts.split("/")[alternative]))
            for row, line in enumerate(_sections(family)[section])
            for column, shifts in (entry.split(":") for entry in line.split())
        ],
        np.int64,
    )
