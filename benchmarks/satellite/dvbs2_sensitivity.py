"""How near to the standard's thresholds the DVB-S2 decoder and receiver work.

codes:     `fast` and BCH behind an ideal demodulator, 0.1 dB over each threshold.
pilots:    the receiver on normal frames with pilots, 0.3 dB over each threshold.
no-pilots: the same without pilots, 0.5 dB over.
short:     short frames, with pilots and without, 1 dB over the threshold of normal ones.
lock:      frames lost before the first, from random places and carriers, 0.5 dB over (short: 1 dB).
s2x:       DVB-S2X with pilots: the least Es/N0, in steps of 0.1 dB, at which at most 5% of the frames are
           lost, behind an ideal demodulator and in the receiver. Frames that it takes to lock count as lost.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from itertools import accumulate

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import SEED
from benchmarks.satellite.dvb_signals import LOCK_FRAMES, Signal, through_air
from reldec_sdr.channel.awgn import complex_noise
from reldec_sdr.dvb import MODES, S2X_MODES, Bch, Mode
from reldec_sdr.dvb.layout import FrameLayout

BATCH = 4
STEP_DB, MOST_STEPS, LOST_SHARE = 0.1, 20, 0.05
MARGINS_DB = {"codes": 0.1, "pilots": 0.3, "no-pilots": 0.5, "short": 1.0, "lock": 0.5}


class IdealReceiver:
    """Exact LLRs, from the true carrier, timing and noise, in front of the receiver's own decoders."""

    def __init__(self, mode: Mode) -> None:
        self.decoder = rs.Decoder.fast(mode.code_name, 50)
        self.layout, self.bch = FrameLayout(mode, self.decoder.code, 0), Bch(self.decoder.code)
        self.demapper = rs.AdaptiveDemapper(self.layout, "gaussian")

    def batches(self, esn0_db: float, frames: int) -> Iterator[tuple[int, int, int]]:
        """For each BATCH of frames: those lost, those wrong before BCH, and the iterations."""
        rng, variance, bch = np.random.default_rng(SEED), 10 ** (-esn0_db / 10), self.bch
        for _ in range(frames // BATCH):
            words = bch.encode(rng.integers(0, 2, (BATCH, bch.k), np.uint8))
            sent = np.array([self.layout.sent_symbols(word) for word in self.decoder.code.encode(words)])
            received = sent + complex_noise(sent.shape, variance, rng)
            result = self.decoder.decode(self.demapper.demap(received, 1, variance), warn=False)
            lost = (bch.decode(result.bits)[0] != words[:, : bch.k]).any(axis=1).sum()
            yield lost, (result.bits != words).any(axis=1).sum(), result.iterations.sum()


def code_errors(mode: Mode, esn0_db: float, frames: int) -> str:
    lost, without_bch, iterations = np.sum(list(IdealReceiver(mode).batches(esn0_db, frames)), axis=0)
    count = frames // BATCH * BATCH
    return f"{lost} of {count} lost ({without_bch} before BCH), {iterations / count:.0f} iterations"


def least_esn0(works: Callable[[float], bool], start_db: float) -> float:
    """In steps from `start_db`, the first that works above one that does not."""
    starts_well = works(start_db)
    for steps in range(1, MOST_STEPS):
        if starts_well and not works(start_db - steps * STEP_DB):
            return start_db - (steps - 1) * STEP_DB
        if not starts_well and works(start_db + steps * STEP_DB):
            return start_db + steps * STEP_DB
    return math.nan


def gap_to_ideal(mode: Mode, frames: int, rolloff: float) -> str:
    ideal, signal, allowed = IdealReceiver(mode), Signal(mode, frames, rolloff), frames * LOST_SHARE

    def ideal_works(esn0_db: float) -> bool:
        return all(
            lost <= allowed for lost in accumulate(lost for lost, *_ in ideal.batches(esn0_db, frames))
        )

    def receiver_works(esn0_db: float) -> bool:
        return signal.loses_at_most(allowed, signal.noisy(esn0_db))

    ideal_db = least_esn0(ideal_works, mode.threshold_db - STEP_DB)
    receiver_db = least_esn0(receiver_works, ideal_db + STEP_DB)
    return f"ideal {ideal_db:5.2f} dB, receiver {receiver_db - ideal_db:+.1f} dB, in {frames} frames"


def lock_times(mode: Mode, esn0_db: float, trials: int, rolloff: float) -> str:
    rng, signal, waits = np.random.default_rng(SEED), Signal(mode, 2 * LOCK_FRAMES, rolloff, ppm=100), []
    for trial in range(trials):
        skipped = int(rng.integers(100, 2 * mode.symbols))
        samples = through_air(signal.clean[skipped:], esn0_db, 2, rng.uniform(-0.1, 0.1), SEED + trial)
        receiver, pieces = rs.Dvbs2Receiver(2, rolloff), np.array_split(samples, signal.frames)
        starts = (frame.start for piece in pieces for frame in receiver.push(piece).frames if frame.valid)
        waits.append(round((next(starts, len(samples)) + skipped) / 2 / mode.symbols) - 1)
    return f"{np.mean(waits):.1f} whole frames lost on average, at most {max(waits)}, in {trials} trials"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=[*MARGINS_DB, "s2x"])
    parser.add_argument(
        "--frames",
        type=int,
        help="1,000 for the codes, 40 trials for the lock, 40 for S2X (short: 100), and else 300",
    )
    parser.add_argument("--margin", type=float, metavar="DB", help="over the threshold")
    parser.add_argument("--rolloff", type=float, default=0.35)
    parser.add_argument("--modcods", type=int, nargs="+", default=range(256), help="S2X's are 132 to 248")
    given = parser.parse_args()
    if given.part == "s2x":
        for mode in S2X_MODES.values():
            if mode.has_pilots and mode.modcod in given.modcods:
                outcome = gap_to_ideal(mode, given.frames or (100 if mode.is_short else 40), given.rolloff)
                print(f"{mode!s:<34}{mode.threshold_db:6.2f} dB  {outcome}", flush=True)
        return
    for mode in MODES.values():
        is_kind = mode.is_short or mode.has_pilots == (given.part == "pilots")
        is_kind = given.part == "lock" or (is_kind and mode.is_short == (given.part == "short"))
        if mode.modcod not in given.modcods or not is_kind:
            continue
        margin = (
            MARGINS_DB["short" if mode.is_short else given.part] if given.margin is None else given.margin
        )
        name, esn0_db = str(mode), mode.threshold_db + margin
        if given.part == "codes":
            name, outcome = name.split(" (")[0], code_errors(mode, esn0_db, given.frames or 1000)
        elif given.part == "lock":
            outcome = lock_times(mode, esn0_db, given.frames or 40, given.rolloff)
        else:
            signal = Signal(mode, given.frames or 300, given.rolloff)
            outcome = str(signal.receive(signal.noisy(esn0_db)))
        print(f"{name:<32}{esn0_db:6.2f} dB  {outcome}", flush=True)


if __name__ == "__main__":
    main()
