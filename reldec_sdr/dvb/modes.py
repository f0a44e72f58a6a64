"""What a frame's header can say: DVB-S2's 28 modes, normal or short, and S2X's 55; with pilots or not."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from reldec_sdr.codes.standards.dvb import FRAME_BITS
from reldec_sdr.dvb.baseband import HEADER_BYTES
from reldec_sdr.dvb.bch import Bch
from reldec_sdr.dvb.s2x_modes import FIGURES
from reldec_sdr.dvb.s2x_points import s2x_constellation
from reldec_sdr.modem.constellations import Constellation, as_constellation

HEADER_SYMBOLS, PILOT_SYMBOLS, SYMBOLS_BETWEEN_PILOTS = 90, 36, 1440
SLOT_SYMBOLS = 90
DUMMY_SYMBOLS = 3330
_DUMMY_CODES = range(4)
FIRST_S2X_CODE = 128
VL_SNR_SYMBOLS = {129: 33_282, 131: 16_686}
"""By the code in their header, the lengths of DVB-S2X's frames for very low SNR, which are not decoded."""

# In the order of their MODCOD, with the Es/N0 in dB that Table 13 of the standard gives normal frames.
_THRESHOLDS = {
    "qpsk": {
        "1/4": -2.35, "1/3": -1.24, "2/5": -0.30, "1/2": 1.00, "3/5": 2.23, "2/3": 3.10, "3/4": 4.03,
        "4/5": 4.68, "5/6": 5.18, "8/9": 6.20, "9/10": 6.42,
    },
    "8psk": {"3/5": 5.50, "2/3": 6.62, "3/4": 7.91, "5/6": 9.35, "8/9": 10.69, "9/10": 10.98},
    "16apsk": {"2/3": 8.97, "3/4": 10.21, "4/5": 11.03, "5/6": 11.61, "8/9": 12.89, "9/10": 13.13},
    "32apsk": {"3/4": 12.73, "4/5": 13.64, "5/6": 14.28, "8/9": 15.69, "9/10": 16.05},
}  # fmt: skip


@dataclass(frozen=True)
class Mode:
    modcod: int
    modulation: str
    rate: str
    is_short: bool
    has_pilots: bool

    @property
    def header_code(self) -> int:
        return 4 * self.modcod + 2 * self.is_short + self.has_pilots

    @property
    def frame_size(self) -> str:
        return "short" if self.is_short else "normal"

    @property
    def code_name(self) -> str:
        return f"dvb-s2-{self.frame_size}-{self.rate.replace('/', '-')}"

    @cached_property
    def constellation(self) -> Constellation:
        suffix = f"-{self.rate.replace('/', '-')}" if self.modulation.endswith("apsk") else ""
        return as_constellation(self.modulation + suffix)

    @property
    def columns(self) -> tuple[int, ...]:
        """The interleaver's column for each bit of a label, from the highest."""
        if (self.modulation, self.rate) == ("8psk", "3/5"):
            return 2, 1, 0
        return tuple(range(self.constellation.bits_per_symbol))

    @cached_property
    def data_bytes(self) -> int:
        """The most that a frame's data field holds."""
        return Bch(self.code_name).k // 8 - HEADER_BYTES

    @property
    def threshold_db(self) -> float:
        """The Es/N0 at which the standard's ideal receiver takes normal frames almost without error."""
        return _THRESHOLDS[self.modulation][self.rate]

    @cached_property
    def symbols(self) -> int:
        """The length of a frame, with its header and pilots."""
        slot_bits = SLOT_SYMBOLS * self.constellation.bits_per_symbol
        data = -(-FRAME_BITS[self.frame_size] // slot_bits) * SLOT_SYMBOLS  # 128APSK pads its last slot
        pilot_blocks = (data - 1) // SYMBOLS_BETWEEN_PILOTS if self.has_pilots else 0
        return HEADER_SYMBOLS + data + pilot_blocks * PILOT_SYMBOLS

    def __str__(self) -> str:
        pilots = "pilots" if self.has_pilots else "no pilots"
        return f"{self.modulation.upper()} {self.rate} ({self.frame_size}, {pilots})"


class S2xMode(Mode):
    """Its `modcod` is the header's code without pilots, and its threshold is for its own size of frame."""

    @property
    def header_code(self) -> int:
        return self.modcod + self.has_pilots

    @property
    def code_name(self) -> str:
        return f"dvb-{FIGURES[self.modcod].code}"

    @cached_property
    def constellation(self) -> Constellation:
        figures = FIGURES[self.modcod]
        if figures.shape:
            return s2x_constellation(figures.shape, figures.ratios)
        return as_constellation(self.modulation)

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(map(int, FIGURES[self.modcod].columns)) or super().columns

    @property
    def threshold_db(self) -> float:
        return FIGURES[self.modcod].threshold_db


_MODCODS = [(modulation, rate) for modulation, rates in _THRESHOLDS.items() for rate in rates]
MODES = {
    mode.header_code: mode
    for modcod, (modulation, rate) in enumerate(_MODCODS, 1)
    for is_short in ([False] if rate == "9/10" else [False, True])
    for mode in (Mode(modcod, modulation, rate, is_short, has_pilots) for has_pilots in (False, True))
}
"""All 104 of DVB-S2, by the code in their header."""

S2X_MODES: dict[int, Mode] = {
    modcod + has_pilots: S2xMode(modcod, modulation, rate, "short" in figures.code, has_pilots)
    for modcod, figures in FIGURES.items()
    for modulation, rate in [figures.name.split()]
    for has_pilots in (False, True)
}
"""The 110 that DVB-S2X adds, in the same way."""

ALL_MODES = MODES | S2X_MODES


def frame_symbols(header_code: int) -> int | None:
    """None for the reserved codes."""
    if header_code in ALL_MODES:
        return ALL_MODES[header_code].symbols
    return DUMMY_SYMBOLS if header_code in _DUMMY_CODES else VL_SNR_SYMBOLS.get(header_code)


def split_skipped(codes: Counter[int]) -> tuple[int, Counter[int]]:
    """Of frames that were stepped over, the number of dummy frames, and the others by their code."""
    others = Counter({code: count for code, count in codes.items() if code not in _DUMMY_CODES})
    return codes.total() - others.total(), others
