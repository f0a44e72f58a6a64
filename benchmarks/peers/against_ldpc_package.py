"""Beside the `ldpc` package, if it is installed."""

import importlib.util
import time
from functools import partial

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import Frames, Run, best_of, run_batch


def run_package(frames: Frames) -> Run:
    from ldpc import BpDecoder

    code = frames.code
    decoder = BpDecoder(
        code.H.copy(),
        error_rate=0.1,
        max_iter=50,
        bp_method="product_sum",
        input_vector_type="received_vector",
    )
    doubts, decisions = 1 / (1 + np.exp(np.abs(frames.llr, dtype=float))), (frames.llr < 0).astype(np.uint8)
    words = np.empty_like(decisions)
    started = time.perf_counter()
    for row, doubt in enumerate(doubts):
        decoder.update_channel_probs(doubt)
        words[row] = decoder.decode(decisions[row])
    return Run((time.perf_counter() - started) / len(words), frames.errors(words[:, code.info_positions]))


def main() -> None:
    if importlib.util.find_spec("ldpc") is None:
        print("The ldpc package is not installed; skipped")
        return
    frames = Frames.make("wran-384-256", 4, 2000)
    ours, theirs = best_of(
        3, [partial(run_batch, rs.Decoder.fast(frames.code), frames), partial(run_package, frames)]
    )
    speeds = f"{ours.megabits(frames.code):.0f} against ldpc {theirs.megabits(frames.code):.2f} Mb/s"
    errors = f"frame errors {ours.errors} against {theirs.errors} of {len(frames.llr):,}"
    print(f"{frames}: Decoder.fast {speeds}, {theirs.seconds / ours.seconds:.0f}x; {errors}")


if __name__ == "__main__":
    main()
