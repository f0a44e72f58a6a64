"""How near to the standard's thresholds the DVB-S2 decoder and receiver work.

codes:     `fast` and BCH behind an ideal demodulator, 0.1 dB over each threshold.
pilots:    the receiver on normal frames with pilots, 0.3 dB over each threshold.
no-pilots: the same without pilots, 0.5 dB over.
short:     short frames, with pilots and without, 1 dB over the threshold of normal ones.
lock:      frames lost before the first, from random places and carriers, 0.5 dB over (short: 1 dB).
"""

import argparse

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import SEED
from benchmarks.satellite.dvb_signals import LOCK_FRAMES, Signal, through_air
from reldec_sdr.channel.awgn import complex_noise
from reldec_sdr.dvb import MODES, Bch, Mode
from reldec_sdr.dvb.layout import FrameLayout

BATCH = 20
MARGINS_DB = {"codes": 0.1, "pilots": 0.3, "no-pilots": 0.5, "short": 1.0, "lock": 0.5}


def code_errors(mode: Mode, esn0_db: float, frames: int) -> str:
    rng, decoder = np.random.default_rng(SEED), rs.Decoder.fast(mode.code_name, 50)
    layout, bch, variance = FrameLayout(mode, decoder.code, 0), Bch(decoder.code), 10 ** (-esn0_db / 10)
    demapper, points = rs.AdaptiveDemapper(layout, "gaussian"), layout.points[0] + 1j * layout.points[1]
    lost = without_bch = iterations = 0
    for _ in range(frames // BATCH):
        words = bch.encode(rng.integers(0, 2, (BATCH, bch.k), np.uint8))
        sent = np.array([points[layout.labels(word)[: mode.symbols]] for word in decoder.code.encode(words)])
        result = decoder.decode(demapper.demap(sent + complex_noise(sent.shape, variance, rng), 1, variance))
        lost += (bch.decode(result.bits)[0] != words[:, : bch.k]).any(axis=1).sum()
        without_bch += (result.bits != words).any(axis=1).sum()
        iterations += result.iterations.sum()
    count = frames // BATCH * BATCH
    return f"{lost} of {count} lost ({without_bch} before BCH), {iterations / count:.0f} iterations"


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
    parser.add_argument("part", choices=MARGINS_DB)
    parser.add_argument(
        "--frames", type=int, help="1,000 for the codes, 40 trials for the lock, and else 300"
    )
    parser.add_argument("--margin", type=float, metavar="DB", help="over the threshold")
    parser.add_argument("--rolloff", type=float, default=0.35)
    parser.add_argument("--modcods", type=int, nargs="+", default=range(1, 29))
    given = parser.parse_args()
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
