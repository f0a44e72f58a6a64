"""`Decoder.fast` and the decoder block against `fec.ldpc_decoder`: WRAN, Eb/N0 4 dB, 50 iterations.

All decode the same random codewords on one thread. A flowgraph is file source, decoder, file sink, timed
from start to end. The baseline is gr-fec's quickest run over a range of its `sigma` argument.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import fec, gr
from numpy.typing import NDArray

import reldec_sdr as rs
from reldec_sdr import blocks
from reldec_sdr.channel.awgn import esn0_from_ebn0, noise_variance

CODE = rs.load_code("wran-384-256")
VARIANCE = noise_variance(esn0_from_ebn0(4.0, CODE.rate)) / 2
FRAMES = 50_000
SIGMA_FACTORS = (0.4, 0.5, 0.6)
OUR_RUNS = 7


def run_flowgraph(decoder: Any, soft_bits: Path) -> tuple[float, NDArray[np.uint8]]:
    """Seconds taken, and the bits decoded."""
    output = soft_bits.with_suffix(".out")
    graph, sink = gr.top_block(), stock.file_sink(1, str(output))
    graph.connect(stock.file_source(4, str(soft_bits)), decoder, sink)
    began = time.perf_counter()
    graph.run()
    seconds = time.perf_counter() - began
    sink.close()
    sink.do_update()
    return seconds, np.fromfile(output, np.uint8).reshape(FRAMES, CODE.k)


def run_library(decoder: rs.Decoder, llr: NDArray[np.float32]) -> tuple[float, NDArray[np.uint8]]:
    began = time.perf_counter()
    bits = decoder.decode(llr).bits
    return time.perf_counter() - began, bits


def their_decoders(alist: Path) -> dict[str, Any]:
    if "sigma" not in fec.ldpc_decoder.make.__doc__:  # dropped in 3.10.8
        return {"fec.ldpc_decoder": fec.ldpc_decoder.make(str(alist), 50)}
    return {
        f"fec.ldpc_decoder, {factor} x true sigma": fec.ldpc_decoder.make(
            str(alist), factor * VARIANCE**0.5, 50
        )
        for factor in SIGMA_FACTORS
    }


def report(name: str, seconds: float, wrong: NDArray[np.bool_], baseline: float | None = None) -> None:
    errors = int(wrong.any(axis=1).sum())
    ratio = f"{baseline / seconds:7.1f}x" if baseline else ""
    speed = f"{seconds / FRAMES * 1e6:9.2f} {FRAMES * CODE.k / seconds / 1e6:8.2f}"
    print(f"{name:38} {speed} {errors:6} {errors / FRAMES:8.1e} {ratio}", flush=True)


def compare(folder: Path) -> None:
    rng = np.random.default_rng(1)
    bits = CODE.random_bits(FRAMES, rng)
    sent = CODE.encode(bits)
    samples = (2.0 * sent - 1 + VARIANCE**0.5 * rng.standard_normal(sent.shape)).astype(np.float32)
    soft_bits = samples * np.float32(2 / VARIANCE)
    samples.tofile(folder / "samples")
    soft_bits.tofile(soft := folder / "llr")
    rs.save_code(CODE, alist := folder / "wran.alist")
    their_bits = sent[:, rs.load_code(alist, info_positions="gr-ldpc-encoder").info_positions]

    print(f"GNU Radio {gr.version()}, {FRAMES:,} frames; ours are the median of {OUR_RUNS} runs")
    print(f"{'':38} {'us/frame':>9} {'Mb/s':>8} {'errors':>6} {'FER':>8} {'ratio':>8}")
    baseline = np.inf
    for name, decoder in their_decoders(alist).items():
        # The releases without sigma take LLRs.
        seconds, decoded = run_flowgraph(
            fec.decoder(decoder, 4, 1), folder / "samples" if "sigma" in name else soft
        )
        report(name, seconds, decoded != their_bits)
        baseline = min(baseline, seconds)

    fast, llr = rs.Decoder.fast(CODE), -soft_bits
    ours: dict[str, Callable[[], tuple[float, NDArray[np.uint8]]]] = {
        "Decoder.fast, no flowgraph": lambda: run_library(fast, llr),
        "block, fast": lambda: run_flowgraph(blocks.reldec_decoder(fast), soft),
        "block, fast, frame_tags=False": lambda: run_flowgraph(
            blocks.reldec_decoder(fast, frame_tags=False), soft
        ),
        "block, auto": lambda: run_flowgraph(blocks.reldec_decoder(CODE), soft),
        "block, best": lambda: run_flowgraph(blocks.reldec_decoder(CODE, profile="best"), soft),
        "block, learned": lambda: run_flowgraph(blocks.reldec_decoder(CODE, profile="learned"), soft),
    }
    for name, run in ours.items():
        runs = [run() for _ in range(OUR_RUNS)]
        report(name, float(np.median([seconds for seconds, _ in runs])), runs[0][1] != bits, baseline)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch))
