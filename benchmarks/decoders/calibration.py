"""The decoder block on soft bits of unknown scale, against the same decoder at its best fixed scale.

Target: at most 1.2x the frame errors from any source, none lost on true LLRs, and 10% more time for `fast`.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr
from numpy.typing import NDArray

import reldec_sdr as rs
from benchmarks.common.measure import SEED, Frames
from reldec_sdr import blocks

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from support.stock_modem import stock_soft_bits

# Eb/N0 for BPSK and QPSK, 8PSK and 16-QAM; and frames.
POINTS = {
    "wran-384-256": (2.7, 4.7, 12.5, 3000),
    "wimax-576-288": (1.5, 3.2, 10.4, 1500),
    "ccsds-ar4ja-2048-1024": (1.15, 2.7, 10.0, 600),
}


def run_block(
    folder: Path, code: rs.Code, soft: NDArray[Any], **options: Any
) -> tuple[NDArray[np.uint8], float]:
    """The bits out, and the CPU seconds."""
    soft.tofile(folder / "in")
    block = blocks.reldec_decoder(code, input_type="int8" if soft.dtype == np.int8 else "float", **options)
    graph, sink = gr.top_block(), stock.file_sink(1, str(folder / "out"))
    graph.connect(stock.file_source(soft.itemsize, str(folder / "in")), block, sink)
    started = time.process_time()
    graph.run()
    seconds = time.process_time() - started
    sink.close()
    sink.do_update()
    block.release()
    return np.fromfile(folder / "out", np.uint8).reshape(-1, code.k), seconds


def sources(name: str) -> Iterator[tuple[str, NDArray[np.uint8], NDArray[Any], NDArray[Any]]]:
    """A label, the bits, the soft bits, and those that the fixed scales are tried on."""
    *ebn0_db, count = POINTS[name]
    frames = Frames.make(name, ebn0_db[0], count)
    true = -frames.llr
    jumps = np.float32(10) ** np.random.default_rng(SEED).uniform(-6, 10, count // 20).astype("f4").repeat(20)
    for label, gain in (("true LLRs", 1), ("x 1e-6", 1e-6), ("x 1e10", 1e10), ("jumps", jumps[:, None])):
        yield label, frames.bits, true * np.float32(gain), true
    in_bytes = np.rint(24 / np.abs(true).mean() * true).clip(-128, 127).astype(np.int8)
    yield "int8", frames.bits, in_bytes, in_bytes
    for modulation, each in zip(("bpsk", "qpsk", "8psk", "16qam"), (ebn0_db[0], *ebn0_db), strict=True):
        bits, soft = stock_soft_bits(frames.code, modulation, each, count, SEED)
        yield f"stock {modulation}", bits, soft, soft


def compare_errors(folder: Path, name: str, profiles: list[str]) -> None:
    code = rs.load_code(name)
    print(f"{name}, frame errors in {POINTS[name][-1]:,}: the block, and the best of 7 fixed scales")
    known: dict[tuple[int, str], int] = {}
    held = []
    for label, bits, soft, plain in sources(name):
        held.append(plain)
        centre = np.abs(rs.calibrate(code, plain[:100])).mean() / np.abs(plain[:100].astype("f4")).mean()
        cells = []
        for profile in profiles:
            if (id(plain), profile) not in known:
                decoder = rs.make_decoder(code, profile)
                tried = (np.float32(-centre * 1.13**step) * plain for step in range(-3, 4))
                known[id(plain), profile] = min(
                    lost(decoder.decode(llr, warn=False).bits, bits) for llr in tried
                )
            ours, best = (
                lost(run_block(folder, code, soft, profile=profile)[0], bits),
                known[id(plain), profile],
            )
            cells.append(f"{profile} {ours:4} / {best:4} {ours / max(best, 1):.2f}x")
        print(f"  {label:12}", *cells, sep="   ", flush=True)


def lost(decoded: NDArray[np.uint8], bits: NDArray[np.uint8]) -> int:
    return int((decoded != bits).any(axis=1).sum())


def compare_time(folder: Path) -> None:
    frames = Frames.make("wran-384-256", 4, 100_000)
    runs = [
        [run_block(folder, frames.code, -frames.llr, profile="fast", calibrate=on)[1] for on in (True, False)]
        for _ in range(7)
    ]
    on, off = np.min(runs, axis=0)
    print(f"The fast block with calibration takes {on / off:.2f}x the CPU time that it takes without")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--codes", nargs="*", choices=POINTS, default=list(POINTS))
    parser.add_argument("--profiles", nargs="+", default=["auto", "fast", "learned"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.codes:
            compare_errors(Path(folder), name, arguments.profiles)
        compare_time(Path(folder))


if __name__ == "__main__":
    main()
