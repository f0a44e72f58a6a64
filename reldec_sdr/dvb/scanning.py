"""Listing a capture's carriers: the spectrum shows them, and a receiver on each tells its mode."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.dvb.acquisition import HEADER_PATIENCE, PIECE_SAMPLES
from reldec_sdr.dvb.modes import Mode
from reldec_sdr.dvb.receiver import Dvbs2Receiver
from reldec_sdr.modem.front_end import as_samples
from reldec_sdr.modem.spectrum import find_signals
from reldec_sdr.modem.tuning import Tuning

STRETCH_SAMPLES = 2**24  # searched at once, which takes about 400 MB; 7 s at 2.4 MS/s

_MOST_FAILURES = 3  # frames, after which a carrier is listed with what its headers say
_MOST_SYMBOLS = 2**5 * HEADER_PATIENCE  # in which a header is looked for; it bounds the time


class FoundCarrier(NamedTuple):
    offset: float
    """In Hz above the capture's centre."""
    symbol_rate: float
    rolloff: float
    mode: Mode | None
    """Of its first frame. None without a whole frame of DVB-S2 or S2X, and so is `esn0_db`."""
    esn0_db: float | None
    decodes: bool


def find_carriers(samples: ArrayLike, sample_rate: float) -> list[FoundCarrier]:
    """Every carrier with a symbol rate, DVB-S2 or not, in order of frequency."""
    values, found = as_samples(samples), list[FoundCarrier]()
    for stretch in np.array_split(values, max(-(-len(values) // STRETCH_SAMPLES), 1)):
        found = merged(found, carriers_in(stretch, sample_rate))
    return found


def carriers_in(stretch: NDArray[np.complex64], sample_rate: float) -> list[FoundCarrier]:
    rate = require_number("sample_rate", sample_rate, 1)
    return [_listen(stretch, signal.tuning, rate) for signal in find_signals(stretch)]


def merged(earlier: list[FoundCarrier], later: list[FoundCarrier]) -> list[FoundCarrier]:
    """A carrier that is in both stands once, as it was best heard."""
    kept: list[FoundCarrier] = []
    for carrier in sorted([*earlier, *later], key=lambda each: (not each.decodes, each.mode is None)):
        if not any(_are_one(carrier, other) for other in kept):
            kept.append(carrier)
    return sorted(kept, key=lambda each: each.offset)


def stretches_of(pieces: Iterable[NDArray[np.complex64]], length: int) -> Iterator[NDArray[np.complex64]]:
    """Each is at least so long, but for the last."""
    held, count = [], 0
    for piece in pieces:
        held.append(piece.copy())
        if (count := count + len(piece)) >= length:
            stretch, held, count = np.concatenate(held), [], 0
            yield stretch
    if held:
        yield np.concatenate(held)


def _are_one(one: FoundCarrier, other: FoundCarrier) -> bool:
    has_same_rate = abs(one.symbol_rate / other.symbol_rate - 1) < 0.01
    return has_same_rate and abs(one.offset - other.offset) < one.symbol_rate


def _listen(samples: NDArray[np.complex64], tuning: Tuning, sample_rate: float) -> FoundCarrier:
    rate, offset, rolloff = tuning.samples_per_symbol, tuning.offset * sample_rate, tuning.rolloff
    receiver = Dvbs2Receiver(rate, rolloff, sample_rate=sample_rate, offset=offset, search=False)
    frames = []
    for first in range(0, min(len(samples), int(_MOST_SYMBOLS * rate)), PIECE_SAMPLES):
        frames += receiver.push(samples[first : first + PIECE_SAMPLES]).frames
        if receiver.status.valid_frames or len(frames) >= _MOST_FAILURES:
            break
    else:
        frames += receiver.flush().frames
    if not frames:
        return FoundCarrier(offset, sample_rate / rate, rolloff, None, None, False)
    best = max(frames, key=lambda frame: frame.valid)
    offset += best.frequency_offset * sample_rate / rate
    return FoundCarrier(offset, sample_rate / rate, rolloff, best.mode, best.esn0_db, best.valid)
