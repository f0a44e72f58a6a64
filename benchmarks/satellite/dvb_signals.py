"""What the DVB-S2 benchmarks share: gr-dtv's signal with its carrier 3% off and 40 ppm, and its losses."""

import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.common.measure import SEED
from reldec_sdr.dvb import Dvbs2Receiver, Mode

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from support.dvb_air import mode_of, through_air
from support.stock_dvb import transmit

__all__ = ["LOCK_FRAMES", "Losses", "Signal", "mode_of", "through_air"]

LOCK_FRAMES = 10
PIECE = 2**17

Samples = NDArray[np.complex64]


class Losses(NamedTuple):
    """In frames. Those of the first LOCK_FRAMES that come before any packet count as `locking` alone."""

    lost: int
    counted: int
    locking: int

    def __str__(self) -> str:
        return f"{self.lost} of {self.counted} lost, after {self.locking} to lock"


class Signal:
    def __init__(
        self, mode: Mode, frames: int, rolloff: float = 0.35, rate: float = 2, ppm: float = 40
    ) -> None:
        self.mode, self.frames, self.rolloff, self.rate = mode, frames, rolloff, rate
        with tempfile.TemporaryDirectory() as folder:
            self.packets, self.clean = transmit(Path(folder), mode, frames, rate, rolloff, ppm, seed=SEED)

    def noisy(self, esn0_db: float, offset: float = 0.03, samples: Samples | None = None) -> Samples:
        return through_air(self.clean if samples is None else samples, esn0_db, self.rate, offset, SEED)

    def receive(self, samples: Samples, **options: Any) -> Losses:
        receiver = Dvbs2Receiver(self.rate, self.rolloff, **options)
        parts = [
            receiver.push(samples[first : first + PIECE]).packets for first in range(0, len(samples), PIECE)
        ]
        return self.losses(np.concatenate([*parts, receiver.flush().packets]))

    def loses_at_most(self, frames: float, samples: Samples) -> bool:
        """Counted from the first frame. It gives up early, as frames that fail take the longest."""
        receiver, parts, piece = (
            Dvbs2Receiver(self.rate, self.rolloff),
            [],
            round(self.rate * self.mode.symbols),
        )
        for first in range(0, len(samples), piece):
            parts.append(receiver.push(samples[first : first + piece]).packets)
            if receiver.status.lost_frames > frames:
                return False
        return self.losses(np.concatenate([*parts, receiver.flush().packets]), lock_frames=0).lost <= frames

    def losses(self, packets: NDArray[np.uint8], lock_frames: int = LOCK_FRAMES, tail: int = 0) -> Losses:
        """A frame is lost unless all packets that lie wholly in it have come, unchanged."""
        numbers = np.ascontiguousarray(packets[:, 4:8]).view(">u4").ravel() % len(self.packets)
        has_come = np.zeros(len(self.packets), bool)
        has_come[numbers[(self.packets[numbers] == packets).all(axis=1)]] = True
        field, starts = self.mode.data_bytes, 188 * np.arange(len(self.packets))
        is_inside = starts // field == (starts + 188) // field
        is_lost = (
            np.bincount(starts[is_inside & ~has_come] // field, minlength=self.frames)[: self.frames - tail]
            > 0
        )
        locking = min(int(np.argmin(np.r_[is_lost, False])), lock_frames)
        return Losses(int(is_lost[locking:].sum()), len(is_lost) - locking, locking)
