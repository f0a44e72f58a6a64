"""Codes from `make_code` against published ones of the same size, and the time that making takes.

Usage: python -m benchmarks.decoders.made_codes [peg PUBLISHED.alist | irregular | lifted | time | keys]
The published file is Hu's PEGReg504x1008. All codes get random codewords and the same noise.
"""

import sys
import time

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr

BATCH = 2000
AR4JA = [[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]]
WIMAX_DEGREES = {2: 11 / 24, 3: 8 / 24, 6: 5 / 24}


def frame_errors(code: rs.Code, ebn0_db: float, frames: int) -> int:
    decoder, errors = rs.Decoder(code, "layered", stop="iteration"), 0
    for batch in range(frames // BATCH):
        bits = code.random_bits(BATCH, np.random.default_rng([batch, 1]))
        llr = awgn_llr(code.encode(bits), ebn0_db, code.rate, np.random.default_rng([batch, 2]))
        errors += int((decoder.decode(llr).bits != bits).any(axis=1).sum())
    return errors


def compare(codes: dict[str, rs.Code], points: dict[float, int]) -> None:
    print("Frame errors, layered sum-product:", ", ".join(f"{n:,} at {db} dB" for db, n in points.items()))
    for label, code in codes.items():
        errors = "".join(f"{frame_errors(code, *point):8}" for point in points.items())
        print(f"  {label:32} girth {code.girth:2}{errors}", flush=True)


def peg(published: str) -> None:
    made = {f"seed {seed}": rs.make_code(1008, 504, 3, seed) for seed in (1, 2, 3)}
    lifted = rs.make_code(1008, 504, 3, seed=1, lifting=42)
    compare({"published": rs.load_code(published), **made, "lifting 42": lifted}, {2: 40_000, 2.5: 200_000})


def irregular() -> None:
    made = {
        f"its degrees, lifting {lifting}": rs.make_code(1056, 528, degrees=WIMAX_DEGREES, lifting=lifting)
        for lifting in (None, 44)
    }
    compare({"wimax-1056-528": rs.load_code("wimax-1056-528"), **made}, {1.5: 10_000, 2.25: 100_000})


def lifted() -> None:
    made = {
        f"its protograph, seed {seed}": rs.make_code(2048, protograph=AR4JA, punctured_blocks=[4], seed=seed)
        for seed in (1, 2)
    }
    made["the same without a prelift"] = rs.make_code(2048, protograph=AR4JA, punctured_blocks=[4], prelift=1)
    compare(
        {"ccsds-ar4ja-2048-1024": rs.load_code("ccsds-ar4ja-2048-1024"), **made}, {1.25: 4000, 1.75: 20_000}
    )


def making_time() -> None:
    print("Seconds to make a code of rate 1/2 and weight 3, and that over the time for 1,008 bits")
    first = None
    for n, lifting in ((1008, None), (10_000, None), (64_800, None), (10_000, 250), (64_800, 360)):
        started = time.process_time()
        code = rs.make_code(n, n // 2, lifting=lifting)
        seconds = time.process_time() - started
        first = first or seconds
        print(f"  n {n:6} lifting {lifting!s:4} girth {code.girth:2} {seconds:6.1f} {seconds / first:6.1f}x")


def keys() -> None:
    code, frames, rng = rs.load_code("wifi-1944-972"), 2000, np.random.default_rng(3)
    print(
        f"Wrong frames of {frames:,} on {code.name}, auto: keys by syndrome, codewords with the same errors"
    )
    for share in (0.07, 0.08, 0.09):
        flips = rng.random((frames, code.n)) < share
        key, word = rng.integers(0, 2, flips.shape, np.uint8), code.encode(code.random_bits(frames, rng))
        counts = []
        for sent, syndrome in ((key, code.syndrome(key)), (word, None)):
            llr = (1 - 2.0 * (sent ^ flips)) * np.log((1 - share) / share)
            found = rs.Decoder.auto(code).decode(llr, syndrome=syndrome).codewords
            counts.append(int((found != sent).any(axis=1).sum()))
        print(f"  {share:.0%} of bits differ: {counts[0]:5} {counts[1]:5}")


if __name__ == "__main__":
    parts = {"peg": peg, "irregular": irregular, "lifted": lifted, "time": making_time, "keys": keys}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
