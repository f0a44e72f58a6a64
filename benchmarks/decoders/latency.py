"""One frame a call: the learned schedule against layered decoding, which shares its check update."""

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import Frames, frame_latencies

POINTS = [
    ("ab-500", 3),
    ("wran-384-256", 4),
    ("nr-bg2-z10", 3),
    ("wifi-648-324", 2.5),
    ("wimax-576-288", 2.5),
    ("ccsds-tc-512-256", 3),
]


def main() -> None:
    print("Microseconds a call, and how many times as fast the learned schedule is in the mean")
    for name, ebn0_db in POINTS:
        frames = Frames.make(name, ebn0_db, 1500)
        for rule in ("sum-product", "offset-min-sum"):
            decoders = [rs.Decoder(frames.code, schedule, rule=rule) for schedule in ("learned", "layered")]
            learned, layered = frame_latencies(decoders, frames) * 1e6
            summaries = [
                f"mean {times.mean():5.1f} median {np.median(times):5.1f} 99% {np.percentile(times, 99):5.1f}"
                for times in (learned, layered)
            ]
            line = f"  {frames!s:18} {rule:14} learned {summaries[0]} | layered {summaries[1]}"
            print(f"{line} | {layered.mean() / learned.mean():.2f}x")


if __name__ == "__main__":
    main()
