"""The paper's full training against decoding as many such frames one by one with layered sum-product."""

import time
import warnings

import reldec_sdr as rs
from benchmarks.common.measure import Frames, frame_latencies

FRAMES = 15_000
# The paper's Eb/N0 values and iteration limits.
CODES = {
    "ab-500": ([1, 1.5, 2, 2.5, 3, 3.25], 50),
    "nr-bg2-z10": ([1, 1.5, 2, 2.5, 3, 3.5], 50),
    "wran-384-256": ([1, 2, 3, 4, 5, 5.5], 5),
}


def main() -> None:
    warnings.simplefilter("ignore", rs.AllZeroOnlyWarning)
    print(f"Seconds for {FRAMES:,} frames (target: training takes less than decoding)")
    for name, (ebn0_db, iterations) in CODES.items():
        decoder = rs.Decoder(name, "layered", max_iterations=iterations)
        sets = [Frames.make(name, value, FRAMES // len(ebn0_db)) for value in ebn0_db]
        decoding = sum(frame_latencies([decoder], frames, rounds=1).sum() for frames in sets)
        line = f"  {name:13} decoding {decoding:5.2f}"
        for state in ("hard", "invariant"):
            started = time.perf_counter()
            rs.train(decoder.code, ebn0_db, state=state, frames=FRAMES, search=False)
            seconds = time.perf_counter() - started
            line += f"   {state} training {seconds:5.2f} ({seconds / decoding:.2f}x)"
        print(line, flush=True)


if __name__ == "__main__":
    main()
