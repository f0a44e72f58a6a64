"""The address tables of DVB-S2, S2X and T2. They do not state the length of their code.

Line g lists the addresses x of bits 360 g to 360 g + 359, and bit 360 g + j is in check (x + j q) mod (n - k)
for q = (n - k) / 360. Check i also holds parity bits i and i - 1.
"""

import warnings

import numpy as np

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files.options import LENGTH_OPTION, ReadOptions
from reldec_sdr.codes.files.table import Table
from reldec_sdr.codes.limits import require_size
from reldec_sdr.codes.matrix import from_ones

_GROUP = 360
_LONGEST_FRAME = 64_800
# Variance over mean of the checks' degrees: up to 0.21 in the standards, and near 1 if a line is missing.
_MOST_SPREAD = 0.3


def could_be_table(table: Table) -> bool:
    """Whether it has a few short lines of large numbers that would fit a frame of the standards."""
    largest = int(table.values.max())
    is_sparse = len(table) > 4 and table.values.min() >= 0 and largest > max(3 * _GROUP, len(table.values))
    return is_sparse and largest + _GROUP * len(table) < _LONGEST_FRAME


def read(table: Table, options: ReadOptions) -> Definition:
    n, k = options.length, _GROUP * len(table)
    if n is None:
        raise ValueError(
            f"it looks like a DVB address table, for {k} information bits; give the length of its code, "
            f"such as 64800 or 16200, with {LENGTH_OPTION}"
        )
    if n <= k or n % _GROUP:
        raise ValueError(
            f"a DVB address table of {len(table)} lines needs a length above {k} that is a multiple of "
            f"{_GROUP}, not {n}"
        )
    checks, places = n - k, _address_places(table)
    require_size(checks, n, _GROUP * len(places) + 2 * checks)
    addresses, groups = table.values[places], np.searchsorted(table.starts, places, side="right") - 1
    _require_fitting(table, places, groups, n)
    j, parity = np.arange(_GROUP), np.arange(checks)
    rows = [((addresses[:, None] + j * (checks // _GROUP)) % checks).ravel(), parity, parity[1:]]
    columns = [(_GROUP * groups[:, None] + j).ravel(), k + parity, k + parity[:-1]]
    return Definition(from_ones(np.concatenate(rows), np.concatenate(columns), (checks, n)))


def _address_places(table: Table) -> np.ndarray:
    """Where the addresses are. Programs often start a line with their count, and pad it with 0."""
    places = np.arange(len(table.values))
    firsts = np.repeat(table.starts[:-1], table.lengths)
    counts, within = table.values[firsts], places - firsts
    is_counted = ((counts > 0) & (counts < np.repeat(table.lengths, table.lengths))).all()
    if is_counted and not table.values[within > counts].any():
        return places[(within > 0) & (within <= counts)]
    return places


def _require_fitting(table: Table, places: np.ndarray, groups: np.ndarray, n: int) -> None:
    addresses, checks = table.values[places], n - _GROUP * len(table)
    if len(outside := places[(addresses < 0) | (addresses >= checks)]):
        raise ValueError(
            f"line {table.line_of(outside[0])} has the address {table.values[outside[0]]}, but a DVB code of "
            f"length {n} with this table has {checks} checks"
        )
    keys = np.sort(groups * checks + addresses)
    if len(repeated := keys[1:][np.diff(keys) == 0]):
        group, address = divmod(int(repeated[0]), checks)
        raise ValueError(f"line {table.lines[group]} lists the address {address} twice")
    if 2 * addresses.max() < checks:
        raise ValueError(
            f"the length {n} is too long for this DVB address table: it gives {checks} checks, and the "
            f"addresses end at {addresses.max()}"
        )
    # A design spreads the addresses evenly over the checks; with a wrong q they fall as if at random.
    degrees = np.bincount(addresses % (checks // _GROUP), minlength=checks // _GROUP)
    if degrees.var() > _MOST_SPREAD * degrees.mean():
        warnings.warn(
            f"the DVB address table gives checks of very uneven degree; see that it has all its lines, and "
            f"that its length is {n}",
            stacklevel=2,
        )
