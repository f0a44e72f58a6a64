"""What the receiver gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.modes import HEADER_SYMBOLS, SYMBOLS_BETWEEN_PILOTS, Mode


@dataclass(eq=False)
class BasebandFrame:
    """One frame that was found, whether it decoded or not."""

    mode: Mode
    valid: bool
    """Its BCH code holds."""
    header: BasebandHeader | None
    """None if that is damaged, or of a kind that DVB-S2 does not have."""
    data: bytes = field(repr=False)
    """The 10 bytes of the header and the data field; with no header, the padding too."""
    start: float
    """The input's sample at the peak of its first symbol."""
    esn0_db: float
    frequency_offset: float
    """From where the receiver was told to listen, as a share of the symbol rate."""
    mirrored: bool
    iterations: int
    """Of the LDPC decoder, over all tries."""
    corrected_bits: int
    """By the BCH code."""
    symbols: NDArray[np.complex64] = field(repr=False)
    """Unscrambled and at unit energy. The header and the pilots lie at 1."""

    def some_data_symbols(self) -> NDArray[np.complex64]:
        """Those before the first pilots, which are enough for a plot."""
        return self.symbols[HEADER_SYMBOLS:][:SYMBOLS_BETWEEN_PILOTS]


class Received(NamedTuple):
    packets: NDArray[np.uint8]
    """(count, 188): the transport stream."""
    frames: list[BasebandFrame]
    """All but the dummy frames, and those of an input stream that was not chosen."""


@dataclass
class Status:
    """The counts are totals, and the other fields are those of the latest frame."""

    locked: bool = False
    mode: Mode | None = None
    esn0_db: float | None = None
    frequency_offset: float | None = None
    """From where it was told to listen, as a share of the symbol rate."""
    mirrored: bool = False
    iterations: int = 0
    valid_frames: int = 0
    lost_frames: int = 0
    """Those that did not decode or were cut out, those that would have fitted between two locks, and those
    since the last lock while the signal's power stayed."""
    dummy_frames: int = 0
    packets: int = 0
    """Given out."""
    bad_packets: int = 0
    """Dropped or flagged. Those of a lost frame are counted only if their places are known."""
    samples_per_symbol: float | None = None
    rolloff: float | None = None
    offset: float | None = None
    """In Hz above the centre. Like `symbol_rate`, it needs the sample rate."""
    symbol_rate: float | None = None

    def describe_carrier(self) -> str:
        """What the receiver is tuned to, once it has seen a frame."""
        if self.symbol_rate is None:
            return f"{self.samples_per_symbol:.4f} samples a symbol, roll-off {self.rolloff}"
        offset = round(self.offset or 0)
        return f"{self.symbol_rate:,.0f} symbols a second at {offset:+,} Hz, roll-off {self.rolloff}"

    def describe(self, symbol_rate: float | None = None) -> str:
        """One line. With the symbol rate, the frequency is in Hz."""
        if self.mode is None or self.frequency_offset is None:
            return "locked, dummy frames only" if self.locked else "no lock"
        offset, symbol_rate = self.frequency_offset, symbol_rate or self.symbol_rate
        away = f"{round(offset * symbol_rate):+,} Hz" if symbol_rate else f"{offset:+.2%}"
        return (
            f"{'locked' if self.locked else 'no lock'}, {self.mode}, Es/N0 {self.esn0_db:.1f} dB, "
            f"{away} off{', mirrored' if self.mirrored else ''}, {self.iterations} iterations, "
            f"{self.valid_frames} frames, {self.lost_frames} lost"
        )
