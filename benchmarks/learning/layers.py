"""RELDEC over layers against sweeps, on 5G code blocks with the CRC stop.

Targets: 0.65x the messages of whole sweeps, 1.5x an earlier build's throughput, and no more frame errors.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import reldec_sdr as rs
from benchmarks.common.earlier_build import EarlierBuild
from benchmarks.common.measure import SEED, Frames, cpu_seconds, median_ratios, nr_code

CRC = "crc24b"
# Base graph, lifting, rate, and an Eb/N0 where the FER is 1e-4 or under. The tables were trained at Z = 320.
POINTS = [
    (1, 384, 1 / 3, 0.55),
    (1, 256, 1 / 2, 1.3),
    (1, 384, 2 / 3, 2.05),
    (1, 352, 3 / 4, 2.6),
    (2, 384, 1 / 5, 0.1),
    (2, 256, 1 / 3, 0.8),
    (2, 384, 1 / 2, 1.35),
    (2, 288, 2 / 3, 2.4),
    (2, 384, 3 / 4, 3.0),
]


def decoders(code: rs.Code) -> list[rs.Decoder]:
    return [rs.Decoder.fast(code, crc=CRC, stop="crc", sweeps=sweeps) for sweeps in (False, True)]


def compare_work(code: rs.Code, ebn0_db: float, earlier: str | None, scratch: Path) -> str:
    frames = Frames.of(code, ebn0_db, 64, CRC)
    learned, sweeps = (decoder.decode(frames.llr) for decoder in decoders(code))
    timers = [partial(cpu_seconds, decoder.decode, frames.llr) for decoder in decoders(code)]
    shares = [
        learned.messages.sum() / sent
        for sent in (sweeps.iterations.sum() * code.edges, sweeps.messages.sum())
    ]
    if earlier:
        build = EarlierBuild(earlier, scratch, code)
        decode = partial(build.decode, frames.llr, "fast", crc=CRC, stop="crc")
        timers.append(lambda: decode().seconds)
        shares.append(learned.messages.mean() / decode().messages)
    seconds, ratios = median_ratios(timers)
    if earlier:
        build.close()
    cells = [f"{64 * code.k / seconds / 1e6:6.1f}", *(f"{each:8.2f}" for each in (*shares, *ratios))]
    return " ".join(cells)


def compare_errors(code: rs.Code, ebn0_db: float, count: int) -> str:
    both, errors = decoders(code), np.zeros(2, int)
    for first in range(0, count, 250):
        frames = Frames.of(code, ebn0_db, 250, CRC, SEED + first)
        errors += [frames.errors(decoder.decode(frames.llr).bits) for decoder in both]
    return f"{errors[0]} learned, {errors[1]} in sweeps, of {count:,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earlier", metavar="FOLDER", help="holds another build of the package")
    parser.add_argument("--errors", type=int, metavar="FRAMES", help="count frame errors instead")
    parser.add_argument("--above", type=float, nargs="+", metavar="DB", help="added to each Eb/N0")
    parser.add_argument("--points", type=int, nargs="+", default=range(len(POINTS)))
    arguments = parser.parse_args()
    if not arguments.errors:
        earlier = ", and the earlier build" * bool(arguments.earlier)
        print(f"Mb/s; messages against whole sweeps, sweeps that stop early{earlier};", end=" ")
        print(f"speed against those sweeps{earlier}")
    with tempfile.TemporaryDirectory() as scratch:
        for graph, lifting, rate, base in (POINTS[index] for index in arguments.points):
            code = nr_code(graph, lifting, rate)
            for ebn0_db in np.add(base, arguments.above or ([-0.4, -0.3] if arguments.errors else [0.1, 1])):
                if arguments.errors:
                    line = compare_errors(code, ebn0_db, arguments.errors)
                else:
                    line = compare_work(code, ebn0_db, arguments.earlier, Path(scratch))
                print(f"BG{graph} Z={lifting} rate {code.rate:.2f} {ebn0_db:4.2f} dB  {line}", flush=True)


if __name__ == "__main__":
    main()
