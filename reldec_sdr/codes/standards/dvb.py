"""DVB-S2 (EN 302 307-1), DVB-S2X (EN 302 307-2) and DVB-T2 (EN 302 755)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.matrix import from_ones
from reldec_sdr.codes.standards.tables import numbers

GROUP = 360
FRAME_BITS = {"normal": 64_800, "medium": 32_400, "short": 16_200}

_RATES = {
    "s2-normal": "1-4 1-3 2-5 1-2 3-5 2-3 3-4 4-5 5-6 8-9 9-10",
    "s2-short": "1-4 1-3 2-5 1-2 3-5 2-3 3-4 4-5 5-6 8-9",
    "s2x-normal": "2-9 13-45 9-20 11-20 26-45 28-45 23-36 25-36 13-18 7-9 90-180 96-180 100-180 104-180 "
    "116-180 124-180 128-180 132-180 135-180 140-180 154-180 18-30 20-30 22-30",
    "s2x-short": "11-45 4-15 14-45 7-15 8-15 26-45 32-45",
    "s2x-medium": "1-5 11-45 1-3",
    "t2-normal": "1-2 3-5 2-3 3-4 4-5 5-6",
    "t2-short": "1-4 1-3 2-5 1-2 3-5 2-3 3-4 4-5 5-6",
}
_T2_OWN_TABLES = ("t2-normal-2-3", "t2-short-3-5")
# The codes for very low SNR: the leading zeros dropped, and the step and count of the parity bits dropped.
_CUTS = {
    "s2x-normal-2-9": (0, 15, 3240),
    "s2x-medium-1-5": (640, 25, 980),
    "s2x-medium-11-45": (0, 15, 1620),
    "s2x-medium-1-3": (0, 13, 1620),
}


def address_matrix(
    addresses: NDArray[np.int64], groups: NDArray[np.int64], n: int, k: int
) -> sparse.csr_matrix:
    """Bit 360 g + j is in check (x + j q) mod (n - k) for each address x of group g, where q = (n - k) / 360.

    Check i also holds parity bits i and i - 1.
    """
    checks = n - k
    j, parity = np.arange(GROUP), np.arange(checks)
    rows = [((addresses[:, None] + j * (checks // GROUP)) % checks).ravel(), parity, parity[1:]]
    columns = [(GROUP * groups[:, None] + j).ravel(), k + parity, k + parity[:-1]]
    return from_ones(np.concatenate(rows), np.concatenate(columns), (checks, n))


def _define(name: str) -> Definition:
    lines = numbers("dvb", name if name in _T2_OWN_TABLES else name.replace("t2-", "s2-"))
    n, k = FRAME_BITS[name.split("-")[1]], GROUP * len(lines)
    groups = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    zeros, step, count = _CUTS.get(name, (0, 1, 0))
    H = address_matrix(np.concatenate(lines), groups, n, k)
    return Definition(H, punctured=k + step * np.arange(count), shortened=range(zeros))


CODES: dict[str, Callable[[], Definition]] = {
    f"dvb-{kind}-{rate}": partial(_define, f"{kind}-{rate}")
    for kind, rates in _RATES.items()
    for rate in rates.split()
}
