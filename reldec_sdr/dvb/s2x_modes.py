"""The figures of DVB-S2X's 55 modes (EN 302 307-2), which are all but the VL-SNR ones."""

from typing import NamedTuple


class Figures(NamedTuple):
    name: str
    """The standard's own, in which L marks a constellation made for a linear channel."""
    code: str
    threshold_db: float
    """The standard's Es/N0 for an ideal receiver in Gaussian noise, from public transcriptions."""
    columns: str = ""
    """The interleaver's column for each bit of a label, from the highest. QPSK has no interleaver."""
    shape: str = ""
    """A key of s2x_points' tables. QPSK and 8PSK are those of DVB-S2."""
    ratios: tuple[float, ...] = ()
    """The radii of the outer rings over that of the innermost."""


_INNER_128 = (1.715, 2.118, 2.681, 2.75)
_INNER_256 = (1.794, 2.409, 2.986, 3.579, 4.045)
_LINEAR_256 = (1.791, 2.405, 2.98, 3.569, 4.235, 5.078, 6.536)

# By the code in the header of a frame without pilots.
FIGURES = {
    132: Figures("qpsk 13/45", "s2x-normal-13-45", -2.03),
    134: Figures("qpsk 9/20", "s2x-normal-9-20", 0.22),
    136: Figures("qpsk 11/20", "s2x-normal-11-20", 1.45),
    138: Figures("8apsk 5/9-L", "s2x-normal-100-180", 4.73, "012", "2+4+2", (5.32, 6.8)),
    140: Figures("8apsk 26/45-L", "s2x-normal-104-180", 5.13, "012", "2+4+2", (6.39, 8.0)),
    142: Figures("8psk 23/36", "s2x-normal-23-36", 6.12, "012"),
    144: Figures("8psk 25/36", "s2x-normal-25-36", 7.02, "102"),
    146: Figures("8psk 13/18", "s2x-normal-13-18", 7.49, "102"),
    148: Figures("16apsk 1/2-L", "s2x-normal-90-180", 5.97, "3210", "8+8", (2.19,)),
    150: Figures("16apsk 8/15-L", "s2x-normal-96-180", 6.55, "2310", "8+8", (2.19,)),
    152: Figures("16apsk 5/9-L", "s2x-normal-100-180", 6.84, "2301", "8+8", (2.19,)),
    154: Figures("16apsk 26/45", "s2x-normal-26-45", 7.51, "3201", "4+12", (3.7,)),
    156: Figures("16apsk 3/5", "s2-normal-3-5", 7.80, "3210", "4+12", (3.7,)),
    158: Figures("16apsk 3/5-L", "s2x-normal-18-30", 7.41, "0123", "16 for 3/5"),
    160: Figures("16apsk 28/45", "s2x-normal-28-45", 8.10, "3012", "4+12", (3.5,)),
    162: Figures("16apsk 23/36", "s2x-normal-23-36", 8.38, "3021", "4+12", (3.1,)),
    164: Figures("16apsk 2/3-L", "s2x-normal-20-30", 8.43, "0123", "16 for 2/3"),
    166: Figures("16apsk 25/36", "s2x-normal-25-36", 9.27, "2310", "4+12", (3.1,)),
    168: Figures("16apsk 13/18", "s2x-normal-13-18", 9.71, "3021", "4+12", (2.85,)),
    170: Figures("16apsk 7/9", "s2x-normal-140-180", 10.65, "3210", "4+12", (3.6,)),
    172: Figures("16apsk 77/90", "s2x-normal-154-180", 11.99, "0321", "4+12", (3.2,)),
    174: Figures("32apsk 2/3-L", "s2-normal-2-3", 11.10, "21430", "4+12+16", (2.85, 5.55)),
    178: Figures("32apsk 32/45", "s2x-normal-128-180", 11.75, "40312", "4+8+4+16", (2.6, 2.99, 5.6)),
    180: Figures("32apsk 11/15", "s2x-normal-132-180", 12.17, "40312", "4+8+4+16", (2.6, 2.86, 5.6)),
    182: Figures("32apsk 7/9", "s2x-normal-140-180", 13.05, "40213", "4+8+4+16", (2.8, 3.08, 5.6)),
    184: Figures("64apsk 32/45-L", "s2x-normal-128-180", 13.98, "305214", "4x16", (1.88, 2.72, 3.95)),
    186: Figures("64apsk 11/15", "s2x-normal-132-180", 14.81, "520143", "4+12+20+28", (2.4, 4.3, 7.0)),
    190: Figures("64apsk 7/9", "s2x-normal-7-9", 15.47, "201543", "8+16+20+20", (2.2, 3.6, 5.2)),
    194: Figures("64apsk 4/5", "s2-normal-4-5", 15.87, "124053", "8+16+20+20", (2.2, 3.6, 5.2)),
    198: Figures("64apsk 5/6", "s2-normal-5-6", 16.55, "421053", "8+16+20+20", (2.2, 3.5, 5.0)),
    200: Figures("128apsk 3/4", "s2x-normal-135-180", 17.73, "4250316", "5x16+48", (*_INNER_128, 3.819)),
    202: Figures("128apsk 7/9", "s2x-normal-140-180", 18.53, "4130256", "5x16+48", (*_INNER_128, 3.733)),
    204: Figures("256apsk 29/45-L", "s2x-normal-116-180", 16.98, "40372156", "8x32", _LINEAR_256),
    206: Figures("256apsk 2/3-L", "s2x-normal-20-30", 17.24, "01234567", "256 for 2/3"),
    208: Figures("256apsk 31/45-L", "s2x-normal-124-180", 18.10, "46320571", "8x32", _LINEAR_256),
    210: Figures("256apsk 32/45", "s2x-normal-128-180", 18.59, "75642301", "8x32", (*_INNER_256, 4.6, 5.4)),
    212: Figures("256apsk 11/15-L", "s2x-normal-22-30", 18.84, "01234567", "256 for 11/15"),
    214: Figures("256apsk 3/4", "s2x-normal-135-180", 19.57, "50743612", "8x32", (*_INNER_256, 4.5, 5.2)),
    216: Figures("qpsk 11/45", "s2x-short-11-45", -2.50),
    218: Figures("qpsk 4/15", "s2x-short-4-15", -2.24),
    220: Figures("qpsk 14/45", "s2x-short-14-45", -1.46),
    222: Figures("qpsk 7/15", "s2x-short-7-15", 0.60),
    224: Figures("qpsk 8/15", "s2x-short-8-15", 1.45),
    226: Figures("qpsk 32/45", "s2x-short-32-45", 3.66),
    228: Figures("8psk 7/15", "s2x-short-7-15", 3.83, "102"),
    230: Figures("8psk 8/15", "s2x-short-8-15", 4.71, "102"),
    232: Figures("8psk 26/45", "s2x-short-26-45", 5.52, "102"),
    234: Figures("8psk 32/45", "s2x-short-32-45", 7.54, "012"),
    236: Figures("16apsk 7/15", "s2x-short-7-15", 5.99, "2103", "4+12", (3.32,)),
    238: Figures("16apsk 8/15", "s2x-short-8-15", 6.93, "2103", "4+12", (3.5,)),
    240: Figures("16apsk 26/45", "s2x-short-26-45", 7.66, "2130", "4+12", (3.7,)),
    242: Figures("16apsk 3/5", "s2-short-3-5", 8.10, "3201", "4+12", (3.7,)),
    244: Figures("16apsk 32/45", "s2x-short-32-45", 9.81, "0123", "4+12", (2.85,)),
    246: Figures("32apsk 2/3", "s2-short-2-3", 11.41, "41230", "4+12+16", (2.84, 5.54)),
    248: Figures("32apsk 32/45", "s2x-short-32-45", 12.18, "10423", "4+12+16", (2.84, 5.26)),
}
