"""The simulator against the sum of its stages, and two threads against one.

Usage: python -m benchmarks.simulation.simulator [CODE [EBN0_DB]]
"""

import sys
import time
from collections.abc import Callable

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr

SIMULATED_BITS = 200_000_000
STAGE_BITS = 2**20
ROUNDS = 3


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    """The CPU time and the wall time that `work` takes."""
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    return time.process_time() - cpu, time.perf_counter() - wall


def stage_seconds(decoder: rs.Decoder, ebn0_db: float) -> dict[str, float]:
    """CPU seconds a frame for each stage on its own."""
    code, rng = decoder.code, np.random.default_rng(0)
    frames = max(64, STAGE_BITS // code.n)
    bits = code.random_bits(frames, rng)
    sent = code.encode(bits)
    llr = awgn_llr(sent, ebn0_db, code.rate, rng)
    stages = {
        "random bits": lambda: code.random_bits(frames, rng),
        "encoder": lambda: code.encode(bits),
        "noise": lambda: awgn_llr(sent, ebn0_db, code.rate, rng),
        "decoder": lambda: decoder.decode(llr),
    }
    return {
        name: float(np.median([seconds(stage)[0] for _ in range(25)])) / frames
        for name, stage in stages.items()
    }


def main() -> None:
    code = rs.load_code(sys.argv[1] if len(sys.argv) > 1 else "wran-384-256")
    ebn0_db = float(sys.argv[2]) if len(sys.argv) > 2 else 4.0
    decoder, frames = rs.Decoder.fast(code), SIMULATED_BITS // code.n

    def simulate(threads: int) -> tuple[float, float]:
        return seconds(lambda: rs.simulate(code, ebn0_db, decoder, frames=frames, threads=threads))

    # Rounds alternate, and the median counts, so that other load on the machine hits all alike.
    rounds = [(simulate(1), simulate(2), stage_seconds(decoder, ebn0_db)) for _ in range(ROUNDS)]
    (cpu, one), (_, two) = np.median([runs for *runs, _ in rounds], axis=0) / frames
    stages = {name: np.median([costs[name] for *_, costs in rounds]) for name in rounds[0][-1]}
    print(f"{code.name} at {ebn0_db:g} dB, Decoder.fast, {frames:,} random codewords")
    for name, cost in {**stages, "all else": cpu - sum(stages.values()), "in all": cpu}.items():
        print(f"  {name:12} {cost * 1e6:8.2f} us of CPU a frame  {cost / cpu:4.0%}")
    print(f"one thread:  {1 / one:12,.0f} frames/s")
    print(f"two threads: {1 / two:12,.0f} frames/s, {one / two:.2f}x (target 1.8x)")


if __name__ == "__main__":
    main()
