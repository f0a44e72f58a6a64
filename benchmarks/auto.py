"""`Decoder.auto` against the decoders that it is made of, and `Decoder.best` against it.

Targets: no more frame errors than `learned` or `fast`, and `best` none more than `auto`; 1.3x the time of
`fast` where the FER is under 1e-3, and 2x on noise.
"""

import argparse
from functools import partial

import numpy as np
from measure import SEED, Frames, cpu_seconds, median_ratios

import reldec_sdr as rs

# Eb/N0 and frames in the waterfall; then an Eb/N0 just under FER 1e-3.
POINTS = {
    "ab-500": (2, 6000, 2.6),
    "wran-384-256": (3, 15_000, 3.5),
    "wifi-648-324": (1.7, 6000, 2.15),
    "wimax-576-432-a": (3.1, 6000, 3.6),
    "ccsds-tc-128-64": (3.3, 15_000, 4.15),
    "ccsds-ar4ja-2048-1024": (1.25, 1500, 1.6),
    "ccsds-c2-8160-7136": (3.55, 300, 3.76),
    "nr-bg2-z10": (1.5, 10_000, 2.05),
    "nr-bg1-z32-punctured": (0.5, 1000, 1.0),
}
TIMED_BITS, NOISE_BITS = 2**25, 2**20
FURTHER_DB = 0.25


def time_against_fast(code: rs.Code, llr: np.ndarray) -> float:
    decoders = rs.Decoder.fast(code), rs.Decoder.auto(code)
    parts = np.array_split(llr, max(1, llr.size // 2**22))
    # Few frames are retried, so each part counts by its time and not as one ratio among others.
    timed = [
        median_ratios([partial(cpu_seconds, each.decode, part) for each in decoders], 3) for part in parts
    ]
    return float(np.average([ratios[0] for _, ratios in timed], weights=[seconds for seconds, _ in timed]))


def compare_errors(name: str) -> str:
    frames = Frames.make(name, *POINTS[name][:2])
    lost = {
        each: frames.errors(rs.make_decoder(frames.code, each).decode(frames.llr).bits)
        for each in ("fast", "learned", "auto", "best")
    }
    return f"{frames.ebn0_db} dB, {len(frames.llr):,} frames: {lost}"


def compare_times(name: str) -> str:
    code, cells = rs.load_code(name), []
    for ebn0_db in (POINTS[name][2], POINTS[name][2] + FURTHER_DB):
        frames = Frames.of(code, ebn0_db, TIMED_BITS // code.n)
        errors = frames.errors(rs.Decoder.auto(code).decode(frames.llr).bits)
        ratio = time_against_fast(code, frames.llr)
        cells.append(f"{ebn0_db:.2f} dB ({errors} of {len(frames.llr):,}) {ratio:.2f}x")
    noise = np.random.default_rng(SEED).standard_normal((NOISE_BITS // code.n, code.n), np.float32)
    return ", ".join([*cells, f"noise {time_against_fast(code, noise):.2f}x"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["errors", "time"])
    parser.add_argument("--codes", nargs="+", choices=POINTS, default=POINTS)
    arguments = parser.parse_args()
    for name in arguments.codes:
        print(
            f"{name:22}", (compare_errors if arguments.part == "errors" else compare_times)(name), flush=True
        )


if __name__ == "__main__":
    main()
