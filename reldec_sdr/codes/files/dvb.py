"""Files with an address table of DVB-S2, S2X or T2. They do not state the length of their code."""

import warnings

import numpy as np

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files.options import LENGTH_OPTION, ReadOptions
from reldec_sdr.codes.files.table import Table
from reldec_sdr.codes.limits import require_size
from reldec_sdr.codes.standards.dvb import GROUP, address_matrix

_LONGEST_FRAME = 64_800
# Variance over mean of the checks' degrees: up to 0.21 in the standards, and near 1 if a line is missing.
_MOST_SPREAD = 0.3


def could_be_table(table: Table) -> bool:
    """Whether it has a few short lines of large numbers that would fit a frame of the standards."""
    largest = int(table.values.max())
    is_sparse = len(table) > 4 and table.values.min() >= 0 and largest > max(3 * GROUP, len(table.values))
    return is_sparse and largest + GROUP * len(table) < _LONGEST_FRAME


def read(table: Table, options: ReadOptions) -> Definition:
    n, k = options.length, GROUP * len(table)
    if n is None:
        raise ValueError(
            f"it looks like a DVB address table, for {k} information bits; give the length of its code, "
            f"such as 64800 or 16200, with {LENGTH_OPTION}"
        )
    if n <= k or n % GROUP:
        raise ValueError(
            f"a DVB address table of {len(table)} lines needs a length above {k} that is a multiple of "
            f"{GROUP}, not {n}"
        )
    checks, places = n - k, _address_places(table)
    require_size(checks, n, GROUP * len(places) + 2 * checks)
    addresses, groups = table.values[places], np.searchsorted(table.starts, places, side="right") - 1
    _require_fitting(table, places, groups, n)
    return Definition(address_matrix(addresses, groups, n, k))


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
    addresses, checks = table.values[places], n - GROUP * len(table)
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
    degrees = np.bincount(addresses % (checks // GROUP), minlength=checks // GROUP)
    if degrees.var() > _MOST_SPREAD * degrees.mean():
        warnings.warn(
            f"the DVB address table gives checks of very uneven degree; see that it has all its lines, and "
            f"that its length is {n}",
            stacklevel=2,
        )
