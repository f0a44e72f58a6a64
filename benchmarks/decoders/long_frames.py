"""Long codes, one frame a call, against the batch rate and against aicodix/code's decoder.

The peer is a shared library that wraps it in this C function, which overwrites `llr` with the posteriors:
    int decode_frame(int k, int8_t *llr, int iterations)
Targets: a lone frame within 1.3x of the batch rate, and 1.3x the peer's speed with no more errors.
"""

import argparse
import ctypes
from functools import partial
from pathlib import Path

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import Frames, cpu_seconds, median_ratios
from benchmarks.peers.against_5g import one_by_one

ITERATIONS, FRAMES = 25, 32
DVB_POINTS = [("1_2", 1.0), ("1_2", 2.0), ("3_4", 3.2), ("9_10", 4.8)]
OTHER_POINTS = [("ccsds-c2-8160-7136", 4), ("ccsds-ar4ja-8192-4096", 1.6), ("ccsds-ar4ja-5120-4096", 3.2)]
STEPS_PER_LLR = (1.5, 2, 3, 4)


def run_peer(path: str, code: rs.Code, quantised: np.ndarray) -> np.ndarray:
    function, values = ctypes.CDLL(path).decode_frame, quantised.copy()
    for row in values:
        function(code.k, ctypes.c_void_p(row.ctypes.data), ITERATIONS)
    return values


def compare(frames: Frames, peer: str | None) -> None:
    code, decoder = frames.code, rs.Decoder.fast(frames.code, ITERATIONS)
    calls = [partial(one_by_one, decoder, frames.llr), partial(decoder.decode, frames.llr)]
    errors = [frames.errors(decoder.decode(frames.llr).bits)]
    if peer:
        inputs = [np.rint(frames.llr * steps).clip(-128, 127).astype(np.int8) for steps in STEPS_PER_LLR]
        tried = [partial(run_peer, peer, code, each) for each in inputs]
        scores = [
            (frames.errors(run()[:, : code.k] < 0), min(cpu_seconds(run) for _ in range(3))) for run in tried
        ]
        calls.append(tried[scores.index(min(scores))])
        errors.append(min(scores)[0])
    seconds, ratios = median_ratios([partial(cpu_seconds, call) for call in calls], rounds=9)
    line = f"{frames.bits.size / seconds / 1e6:4.0f} Mb/s, {ratios[0]:.2f}x the batch rate"
    line += f", {ratios[1]:.2f}x the peer" if peer else ""
    print(f"  {frames!s:32} {line}; errors {errors} in {len(frames.llr)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--tables", type=Path, help="a folder of DVB-S2 address tables: s2_normal_1_2.txt, ..."
    )
    parser.add_argument("--peer", metavar="LIBRARY")
    arguments = parser.parse_args()
    for rate, ebn0_db in DVB_POINTS if arguments.tables else ():
        code = rs.load_code(arguments.tables / f"s2_normal_{rate}.txt", length=64800)
        compare(Frames.of(code, ebn0_db, FRAMES), arguments.peer)
    for name, ebn0_db in OTHER_POINTS:
        compare(Frames.make(name, ebn0_db, 8 * FRAMES), None)


if __name__ == "__main__":
    main()
