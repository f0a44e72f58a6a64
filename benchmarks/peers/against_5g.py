"""One 5G code block a call, with the CRC stop, beside srsRAN Project's or OpenAirInterface's decoder.

Each path is a shared library that wraps a peer in this C function, and stops on CRC24B:
    int decode_block(int base_graph, int lifting, int n, const int8_t *llr, int iterations, uint8_t *packed)
Target: 2x the faster, at no more than 1.1x its frame errors.
"""

import argparse
import ctypes
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import Frames, cpu_seconds, median_ratios, nr_code

CRC, ITERATIONS, BLOCKS = "crc24b", 20, 100
# Base graph, lifting, rate, Eb/N0.
POINTS = [
    (1, 384, 1 / 3, 2),
    (1, 384, 2 / 3, 3.2),
    (1, 384, 22 / 25, 4.8),
    (2, 384, 1 / 5, 2),
    (2, 128, 1 / 3, 2.5),
]
STEPS_PER_LLR = (1, 2, 3, 4, 6, 8)


def peer_decoder(path: str, frames: Frames, base_graph: int, steps: float) -> Callable[[], np.ndarray]:
    """The peer gets its input already quantised, and its output is unpacked outside the timed call."""
    function, code = ctypes.CDLL(path).decode_block, frames.code
    llr = np.rint(frames.llr * steps).clip(-120, 120).astype(np.int8)
    packed = np.zeros((len(llr), code.k // 8), np.uint8)
    pointers = [[ctypes.c_void_p(row.ctypes.data) for row in rows] for rows in zip(llr, packed, strict=True)]

    def decode(held: np.ndarray = llr) -> np.ndarray:
        for source, target in pointers:
            function(base_graph, code.lifting, code.n, source, ITERATIONS, target)
        return packed

    return decode


def at_its_best(path: str, frames: Frames, base_graph: int) -> tuple[int, Callable[[], np.ndarray]]:
    """At the scale with the fewest errors and then the least time; and those errors."""
    tried = [peer_decoder(path, frames, base_graph, steps) for steps in STEPS_PER_LLR]
    errors = [frames.errors(np.unpackbits(decode(), axis=1)) for decode in tried]
    tried = [decode for decode, count in zip(tried, errors, strict=True) if count == min(errors)]
    ratios = median_ratios([partial(cpu_seconds, decode) for decode in tried], rounds=3)[1]
    return min(errors), tried[np.argmin([1, *ratios])]


def one_by_one(decoder: rs.Decoder, llr: np.ndarray) -> None:
    for frame in llr:
        decoder.decode(frame)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("libraries", nargs="+")
    paths = parser.parse_args().libraries
    print(f"Decoder.fast from float32; frame errors in {BLOCKS} blocks")
    for base_graph, lifting, rate, ebn0_db in POINTS:
        frames = Frames.of(nr_code(base_graph, lifting, rate), ebn0_db, BLOCKS, CRC)
        decoder = rs.Decoder.fast(frames.code, ITERATIONS, crc=CRC, stop="crc")
        errors, peers = zip(*(at_its_best(path, frames, base_graph) for path in paths), strict=True)
        calls = [partial(one_by_one, decoder, frames.llr), *peers]
        seconds, ratios = median_ratios([partial(cpu_seconds, call) for call in calls], rounds=9)
        ours = (
            f"{frames.bits.size / seconds / 1e6:5.0f} Mb/s ({frames.errors(decoder.decode(frames.llr).bits)})"
        )
        cells = (
            f"{r:.2f}x {Path(path).stem} ({e})" for r, path, e in zip(ratios, paths, errors, strict=True)
        )
        print(
            f"  BG{base_graph} Z={lifting} rate {rate:.2f} {ebn0_db} dB", ours, *cells, sep="  ", flush=True
        )


if __name__ == "__main__":
    main()
