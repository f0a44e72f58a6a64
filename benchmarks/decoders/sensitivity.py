"""How far `Decoder.fast` is behind layered sum-product in floats, on the same frames.

Targets: 0.1 dB at FER 0.1 and 1e-3, and no floor above FER 1e-6 that sum-product lacks.
"""

import argparse
import math
from pathlib import Path

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import SEED, Frames, nr_code

# Eb/N0 near FER 0.1, near 1e-3, and where a floor would show; and the frames for that.
POINTS = {
    "ab-500": (1.65, 2.6, 3.8, 2_000_000),
    "wran-384-256": (2.45, 3.55, 5.0, 4_000_000),
    "wifi-648-324": (1.3, 2.2, 3.5, 3_000_000),
    "wifi-1944-972": (1.1, 1.6, 2.6, 1_000_000),
    "wifi-1296-1080": (3.1, 3.75, 4.9, 1_000_000),
    "wimax-576-288": (1.4, 2.35, 3.8, 2_000_000),
    "wimax-2304-1728-a": (2.35, 2.85, 3.7, 500_000),
    "ccsds-tc-128-64": (2.6, 4.1, 5.8, 5_000_000),
    "ccsds-tc-512-256": (2.0, 2.85, 3.8, 2_000_000),
    "ccsds-ar4ja-2048-1024": (1.1, 1.55, 2.3, 1_000_000),
    "ccsds-ar4ja-1280-1024": (2.9, 3.5, 4.4, 1_000_000),
    "ccsds-c2-8160-7136": (3.52, 3.72, 4.1, 200_000),
    "nr-bg2-z10": (0.7, 2.05, 4.0, 2_000_000),
    "nr-bg2-z52-punctured": (-0.05, 0.6, 1.8, 500_000),
    "nr-bg1-z32-punctured": (0.4, 0.95, 1.9, 500_000),
    "nr-bg1-z256-rate-0.5": (0.72, 0.9, 1.8, 150_000),
}
DVB_POINTS = {"s2_short_1_4.txt": (-0.03, 0.24, 0.9, 50_000), "s2_short_2_3.txt": (1.72, 1.92, 2.7, 100_000)}
STEP_DB = 0.1
ERRORS_WANTED, MOST_BITS = 100, 4e8
BATCH_BITS = 2**22


def count_errors(
    code: rs.Code, ebn0_db: float, frames: int, steps: tuple[float, ...], wanted: float
) -> list[int]:
    """Frames, then the errors of sum-product and those of `fast` at each of `steps` dB more."""
    fast, exact = rs.Decoder.fast(code), rs.Decoder(code, "layered", stop="iteration")
    size, totals = BATCH_BITS // code.n, np.zeros(2 + len(steps), int)
    while totals[0] < frames and totals[1] < wanted:
        batches = [Frames.of(code, ebn0_db + step, size, seed=SEED + totals[0]) for step in steps]
        results = [fast.decode(batch.llr) for batch in batches]
        wrong = (results[0].bits != batches[0].bits).any(axis=1)
        # Sum-product gets only the frames that were hard. Any error missed thereby counts against `fast`.
        hard = wrong | (results[0].iterations > 2 * np.median(results[0].iterations))
        own = (exact.decode(batches[0].llr[hard], warn=False).bits != batches[0].bits[hard]).any(axis=1).sum()
        totals += [
            size,
            own,
            *(batch.errors(result.bits) for batch, result in zip(batches, results, strict=True)),
        ]
    return totals.tolist()


def gap(code: rs.Code, ebn0_db: float, wanted: int) -> str:
    frames, exact, same, more = count_errors(code, ebn0_db, int(MOST_BITS / code.n), (0, STEP_DB), wanted)
    if same <= more:
        return f"no slope to go by ({same} vs {exact} of {frames:,})"
    behind = STEP_DB * math.log(max(same, 1) / max(exact, 1)) / math.log(max(same, 1) / max(more, 0.5))
    return f"{behind:+.2f} dB ({same} vs {exact} of {frames:,}; {more} at +{STEP_DB} dB)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["waterfall", "floor"])
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="in a code's name")
    parser.add_argument("--tables", type=Path, help="a folder of DVB-S2 address tables")
    arguments = parser.parse_args()
    for name, (high, low, floor, frames) in (POINTS | (DVB_POINTS if arguments.tables else {})).items():
        if not any(word in name for word in arguments.only):
            continue
        if name in DVB_POINTS:
            code = rs.load_code(arguments.tables / name, length=16200)
        else:
            code = nr_code(1, 256, 0.5) if "rate" in name else rs.load_code(name)
        if arguments.part == "floor":
            count, exact, fast = count_errors(code, floor, frames, (0,), math.inf)
            print(f"{name:22} {floor} dB: {fast} errors against {exact} in {count:,}", flush=True)
        else:
            print(
                f"{name:22}",
                gap(code, high, 4 * ERRORS_WANTED),
                gap(code, low, ERRORS_WANTED),
                sep="  ",
                flush=True,
            )


if __name__ == "__main__":
    main()
