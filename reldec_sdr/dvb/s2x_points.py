"""The APSK constellations of DVB-S2X (EN 302 307-2), each stated by one quadrant.

One bit of a label mirrors its point from left to right, and another from top to bottom; `across` and `down`
are those bits' values. The points listed are those whose labels have neither, in the order of the labels.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from reldec_sdr.modem.constellations import Constellation


class _Shape(NamedTuple):
    across: int
    down: int
    """0 for 8APSK, which is stated by a half."""
    rings: str
    """A digit for each point, with 0 for the innermost ring."""
    degrees: Sequence[float]


# Named by the points on each ring.
_SHAPES = {
    "2+4+2": _Shape(4, 0, "0112", [180, -116.64, 116.64, 180]),
    "4+12": _Shape(2, 1, "1110", [45, 15, 75, 45]),
    "8+8": _Shape(2, 4, "0011", [22.5, 67.5, 22.5, 67.5]),
    "4+12+16": _Shape(2, 16, "22112210", [123.75, 101.25, 135, 105, 146.25, 168.75, 165, 135]),
    "4+8+4+16": _Shape(4, 2, "03131323", [45, 78.75, 15, 11.25, 75, 56.25, 45, 33.75]),
    "4x16": _Shape(4, 8, "0000111133332222", [11.25, 33.75, 78.75, 56.25] * 4),
    "8+16+20+20": _Shape(8, 32, "1312332203120312", [
        -78.75, -45, -56.25, -45, -81, -63, -81, -63, -67.5, -27, -33.75, -27, -22.5, -9, -11.25, -9,
    ]),
    "4+12+20+28": _Shape(2, 1, "3330332132312221", [
        45, 83.571, 6.429, 45, 57.857, 70.714, 9, 15, 32.143, 81, 19.286, 75, 45, 63, 27, 45,
    ]),
    "5x16+48": _Shape(32, 64, "05551243055512430555124305551243", [
        11.857, 18.857, 3.964, 11.786, 8.643, 14.786, 4.75, 15.25, 33.107, 26.143, 41.036, 33.179, 36.321,
        30.179, 40.214, 29.786, 78.107, 71.179, 86, 78.214, 81.357, 75.214, 85.25, 74.786, 56.893, 63.893, 49,
        56.786, 53.679, 59.75, 49.75, 60.214,
    ]),
    "8x32": _Shape(8, 16, "".join(8 * ring for ring in "01327645"), [
        5.625, 16.875, 39.375, 28.125, 84.375, 73.125, 50.625, 61.875,
    ] * 8),
}  # fmt: skip

# Those whose points the standard places freely: `across`, `down`, and I and Q of each in ten-thousandths.
_FREE_SHAPES = {
    "16 for 3/5": (2, 4, [4718, 2606, 2606, 4718, 12088, 4984, 4984, 12088]),
    "16 for 2/3": (2, 4, [5061, 2474, 2474, 5061, 12007, 4909, 4909, 12007]),
    "256 for 2/3": (16, 64, [
        16350, 1593, 15776, 4735, 9430, 1100, 9069, 2829, 3237, 849, 3228, 867, 7502, 1138, 7325, 2088, 1658,
        16747, 4907, 16084, 1088, 9530, 2464, 9270, 872, 1390, 871, 1392, 1091, 7656, 1699, 7537, 13225, 1320,
        12742, 3922, 10854, 1139, 10441, 3296, 4582, 1123, 4545, 1251, 6473, 1138, 6339, 1702, 1322, 13631,
        3929, 13102, 1124, 11327, 3160, 10913, 928, 3970, 937, 3973, 1054, 5979, 1230, 5949, 12901, 10495,
        14625, 7740, 7273, 6160, 8177, 4841, 2844, 1296, 2853, 1309, 5902, 4857, 6355, 4185, 10646, 12876,
        7949, 14772, 5707, 7662, 4490, 8461, 1053, 1494, 1052, 1495, 4294, 6363, 3744, 6744, 10382, 8623,
        11794, 6376, 8504, 7217, 9638, 5407, 3734, 2560, 3799, 2517, 4968, 3947, 5231, 3644, 8555, 10542,
        6363, 12064, 6961, 8850, 5229, 10037, 1938, 3621, 1909, 3627, 3224, 5236, 3016, 5347,
    ]),
    "256 for 11/15": (2, 8, [
        15977, 1526, 13187, 1269, 2574, 733, 4496, 807, 9269, 943, 11024, 1086, 7663, 867, 6115, 871, 12701,
        10139, 10525, 8406, 2487, 1978, 3523, 2915, 7359, 6043, 8807, 7105, 6017, 5019, 4747, 3996, 15441,
        4545, 12750, 3775, 2586, 752, 4435, 1065, 8925, 2771, 10649, 3219, 7362, 2279, 5936, 1699, 14352,
        7452, 11866, 6182, 2523, 1944, 3695, 2695, 8273, 4493, 9911, 5243, 6708, 3859, 5197, 3331, 1646,
        16329, 1379, 13595, 736, 898, 742, 5054, 992, 9847, 1170, 11517, 894, 8287, 889, 6739, 10516, 12481,
        8742, 10355, 970, 2450, 1959, 4045, 6150, 7441, 7345, 8743, 4932, 6301, 3620, 5258, 4866, 15660, 4068,
        13027, 732, 899, 877, 4997, 2927, 9409, 3446, 11023, 2350, 7945, 1670, 6529, 7867, 14356, 6561, 11927,
        947, 2451, 1865, 4121, 4677, 8579, 5537, 10081, 3893, 7143, 3110, 5686,
    ]),
}  # fmt: skip


@cache
def s2x_constellation(shape: str, ratios: tuple[float, ...]) -> Constellation:
    """`ratios` are the radii of the outer rings over that of the innermost."""
    if shape in _FREE_SHAPES:
        across, down, parts = _FREE_SHAPES[shape]
        listed = np.array(parts, np.float64).view(np.complex128)
    else:
        across, down, rings, degrees = _SHAPES[shape]
        listed = np.array([1, *ratios])[list(map(int, rings))] * np.exp(1j * np.radians(degrees))
    labels = np.arange(len(listed) * (4 if down else 2))
    unmirrored = labels & ~(across | down)
    points = listed[np.searchsorted(np.unique(unmirrored), unmirrored)]
    points = np.where(labels & across, -points.conj(), points)
    return Constellation(np.where(labels & down, points.conj(), points), name=f"{len(points)}apsk ({shape})")
