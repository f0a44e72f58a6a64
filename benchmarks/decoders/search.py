"""The search of `Decoder.auto` and `Decoder.best`.

losses: of the frames that `fast` loses where its FER is about 3e-3, those that are still lost. Targets:
    for `auto` 1/10 up to 1,300 bits and 1/5 up to 2,400; for `best` half of that in the geometric mean.
time: for such a frame, for frames at the threshold and 1 dB below it, and for noise. Targets: 1.3x an earlier
    build's `auto` for the first, and 1x for the others.
trust: wrong frames that are called valid. Target: twice those of `fast`, or 1 in 1,000 frames searched.
floor: the Eb/N0 for a FER of 1e-6, against sum-product.
learning: the shipped networks against rules made by hand, and against trained and adapted ones.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import reldec_sdr as rs
from benchmarks.common.crossing import crossing_db
from benchmarks.common.earlier_build import EarlierBuild
from benchmarks.common.measure import SEED, Frames, cpu_seconds, median_ratios
from reldec_sdr.channel.fading import rayleigh_llr
from reldec_sdr.kernels.decoder.search import WHETHER_TO_GO_ON, WHICH_BIT, WHICH_LANES
from reldec_sdr.training.frames import working_ebn0
from reldec_sdr.training.search.shipped import hand_made_networks

# The Eb/N0 at which `fast` has a FER of about 3e-3, and of 0.5. For other codes they are searched for.
POINTS = {
    "ccsds-tc-128-64": (3.85, 1.5),
    "ft8": (3.4, 1.25),
    "wran-384-256": (3.3, 1.8),
    "ab-500": (2.45, 0.9),
    "nr-bg2-z10": (1.8, -0.2),
    "wimax-576-480": (4.1, 2.85),
    "wifi-648-324": (2.05, 0.8),
    "gps-l1c-sf2": (1.75, 0.85),
    "ccsds-ar4ja-1280-1024": (3.35, 2.55),
    "wifi-1296-864": (2.4, 1.6),
    "wifi-1944-972": (1.5, 0.8),
    "ccsds-ar4ja-2048-1024": (1.5, 0.85),
    "nr-bg1-z32-punctured": (0.9, 0.05),
    "wimax-2304-1728-a": (2.85, 2.3),
    "ccsds-ar4ja-5120-4096": (2.87, 2.47),
    "ccsds-c2-8160-7136": (3.74, 3.39),
    "ccsds-ar4ja-8192-4096": (1.1, 0.75),
    "dvb-s2-short-1-2": (0.95, 0.7),
}
SHORT_CODES = ["ccsds-tc-128-64", "ft8", "wran-384-256"]
UNSEEN_CODES = [
    "ccsds-tc-128-64",
    "ft8",
    "wifi-648-324",
    "gps-l1c-sf2",
    "ccsds-ar4ja-1280-1024",
    "wifi-1944-972",
]
BATCH_BITS, LONG_CODE_BITS = 2**20, 2400


def lost_by_fast(
    code: rs.Code, ebn0_db: float, count: int, most_frames: float = np.inf
) -> tuple[Frames, float]:
    """Up to `count` frames, and the FER."""
    fast, bits, llr, tried = rs.Decoder.fast(code), [], [], 0
    while sum(map(len, bits)) < count and tried < most_frames:
        frames = Frames.of(code, ebn0_db, min(4 * count, BATCH_BITS // code.n), seed=SEED + tried)
        lost = (fast.decode(frames.llr).bits != frames.bits).any(axis=1)
        bits.append(frames.bits[lost]), llr.append(frames.llr[lost])
        tried += len(lost)
    kept = Frames(code, ebn0_db, np.concatenate(bits)[:count], np.concatenate(llr)[:count])
    return kept, sum(map(len, bits)) / tried


def points_of(name: str, code: rs.Code) -> tuple[float, float]:
    if name in POINTS:
        return POINTS[name]
    step = min(0.4, 5 / code.k**0.5)
    points, fer = [working_ebn0(code)[0] - 3 * step], []
    while not fer or fer[-1] > 3e-3:
        fer.append(max(lost_by_fast(code, points[-1], 30, 30_000)[1], 1e-4))
        points.append(points[-1] + step)
    half = crossing_db(points[:-1], fer, min(0.5, fer[0]))
    return round(crossing_db(points[:-1], fer, 3e-3), 2), round(half, 2)


def count_for(code: rs.Code) -> int:
    return 400 if code.n <= LONG_CODE_BITS else 100


def losses(name: str, earlier: EarlierBuild | None) -> float:
    code = rs.load_code(name)
    frames, fer = lost_by_fast(code, points_of(name, code)[0], count_for(code))
    results = {each: rs.make_decoder(code, each).decode(frames.llr) for each in ("fast", "auto", "best")}
    lost = {each: frames.errors(result.bits) for each, result in results.items()}
    is_right = (results["auto"].bits == frames.bits).all(axis=1)
    line = (
        f"{frames}, FER {fer:.1e}: of {lost['fast']} ({results['fast'].valid.sum()} called valid), "
        f"auto loses {lost['auto']} and best {lost['best']}; "
        f"{results['auto'].valid[is_right].mean():.0%} of auto's right ones are valid"
    )
    if earlier:
        line += "; the earlier build loses " + " and ".join(
            str(frames.errors(earlier.decode(frames.llr, each).bits)) for each in ("auto", "best")
        )
    print(line, flush=True)
    return max(lost["best"], 1) / max(lost["auto"], 1)


def times(name: str, earlier: EarlierBuild | None) -> None:
    code = rs.load_code(name)
    (rare, half), count = points_of(name, code), max(8, min(200, 500_000 // code.edges))
    cases = {
        "a lost frame": lost_by_fast(code, rare, count)[0].llr,
        "at the threshold": Frames.of(code, half, count).llr,
        "1 dB below": Frames.of(code, half - 1, count).llr,
        "noise": np.random.default_rng(SEED).standard_normal((BATCH_BITS // 4 // code.n, code.n), np.float32),
    }
    auto, fast, cells = rs.Decoder.auto(code), rs.Decoder.fast(code), []
    for case, llr in cases.items():
        other = partial(cpu_seconds, fast.decode, llr)
        if earlier:
            other = partial(lambda llr: earlier.decode(llr, "auto").seconds, llr)
        seconds, (ratio,) = median_ratios([partial(cpu_seconds, auto.decode, llr), other], 3)
        cells.append(f"{case} {1e3 * seconds / len(llr):.3f} ms, {1 / ratio:.2f}x")
    print(f"{code.name}, against {'the earlier auto' if earlier else 'fast'}: {'; '.join(cells)}", flush=True)


def trust(name: str, earlier: EarlierBuild | None) -> None:
    code, rng = rs.load_code(name), np.random.default_rng(SEED)
    (rare, half), count = points_of(name, code), min(3000, 2_500_000 // code.edges)
    bits = code.random_bits(2 * count, rng)
    faded = partial(rayleigh_llr, code.encode(bits), rate=code.rate, rng=rng)
    hard = Frames.of(code, half + 2, 2 * count)
    cases = {
        "FER 3e-3": lost_by_fast(code, rare, count // 2)[0],
        "FER 0.5": Frames.of(code, half, 2 * count),
        "1 dB below": Frames.of(code, half - 1, count),
        "fast fading": Frames(code, 0, bits, faded(half + 1 + 5 * code.rate**2, block_symbols=1)),
        "slow fading": Frames(code, 0, bits, faded(half + 4, block_symbols=code.n // 3)),
        "hard decisions": replace(hard, llr=np.sign(hard.llr)),
        "noise": Frames.of(code, -50, 2 * count),
    }
    cells = []
    for case, frames in cases.items():
        fast, auto = (rs.make_decoder(code, each).decode(frames.llr) for each in ("fast", "auto"))
        wrong = [(each.valid & (each.bits != frames.bits).any(axis=1)).sum() for each in (fast, auto)]
        cells.append(f"{case} {wrong[0]} and {wrong[1]} ({(~fast.valid).sum():,})")
    print(f"{code.name}, by fast and by auto (frames that fast fails): {'; '.join(cells)}", flush=True)


def floor(name: str, earlier: EarlierBuild | None) -> None:
    code, needed = rs.load_code(name), []
    for decoder in (rs.Decoder(code, "layered", stop="iteration"), rs.Decoder.auto(code)):
        ebn0_db, results = points_of(name, code)[0], []
        while not results or results[-1].fer > 1e-6:
            results += rs.simulate(code, ebn0_db, decoder, frames=15_000_000, frame_errors=25, seed=SEED)
            ebn0_db += 0.5
        fer = [max(result.frame_errors, 0.5) / result.frames for result in results]
        needed.append([crossing_db([each.ebn0_db for each in results], fer, at) for at in (1e-4, 1e-5, 1e-6)])
        counts = (f"{each.ebn0_db:g} dB {each.frame_errors} of {each.frames:,}" for each in results)
        print(f"{code.name}, {decoder.name}: {'; '.join(counts)}", flush=True)
    print(
        f"  dB at 1e-4, 1e-5, 1e-6: {np.round(needed, 2).tolist()}; gain {-np.diff(needed, axis=0).round(2)}"
    )


def learning(name: str, earlier: EarlierBuild | None) -> None:
    code, shipped = rs.load_code(name), rs.default_policy()
    rare, _ = points_of(name, code)
    frames, _ = lost_by_fast(code, rare, 2 * count_for(code))

    def by_hand(*choices: int) -> rs.Policy:
        networks = shipped.search.copy()
        networks[list(choices)] = hand_made_networks()[list(choices)]
        return replace(shipped, search=networks)

    started = time.perf_counter()
    trained = rs.train(code)
    print(
        f"{frames}, trained in {time.perf_counter() - started:.0f} s. Lost of {len(frames.llr)}, and work:",
        end="",
    )
    policies = {
        "by hand, never giving up": by_hand(WHICH_BIT, WHICH_LANES, WHETHER_TO_GO_ON),
        "by hand": by_hand(WHICH_BIT, WHICH_LANES),
        "shipped, never giving up": by_hand(WHETHER_TO_GO_ON),
        "shipped": shipped,
        "trained": trained,
        "adapted": rs.adapt(shipped, code, rare - 0.5),
    }
    for label, policy in policies.items():
        result = rs.Decoder.auto(code, policy=policy).decode(frames.llr)
        print(f" {label} {frames.errors(result.bits)}, {result.computed.mean() / code.edges:.0f};", end="")
    print(flush=True)


PARTS: dict[str, tuple[Callable[[str, EarlierBuild | None], float | None], list[str]]] = {
    "losses": (losses, list(POINTS)),
    "time": (times, list(POINTS)),
    "trust": (trust, [name for name in POINTS if rs.load_code(name).n <= 1300]),
    "floor": (floor, SHORT_CODES),
    "learning": (learning, UNSEEN_CODES),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--codes", nargs="+", help="built-in names or matrix files")
    parser.add_argument("--earlier", metavar="FOLDER", help="holds another build of the package")
    arguments = parser.parse_args()
    (measure, codes), shares = PARTS[arguments.part], []
    for name in arguments.codes or codes:
        with tempfile.TemporaryDirectory() as scratch:
            earlier = arguments.earlier and EarlierBuild(arguments.earlier, Path(scratch), name)
            shares.append(measure(name, earlier))
            if earlier:
                earlier.close()
    if arguments.part == "losses":
        print(f"best loses {statistics.geometric_mean(shares):.2f}x what auto does, in the geometric mean")


if __name__ == "__main__":
    main()
