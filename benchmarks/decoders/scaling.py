"""How Decoder.fast scales with threads and with the code's length, and its time for each edge."""

from functools import partial

import numpy as np
from scipy import sparse

import reldec_sdr as rs
from benchmarks.common.measure import Frames, Run, best_of, run_batch
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.kernels import simd_level

ITERATIONS = 10


def threads() -> None:
    print("Two threads against one (target 1.8x)")
    for name, count in [("fast", 400_000), ("learned", 10_000)]:
        frames = Frames.make("wran-384-256", 3, count)
        decoders = [rs.make_decoder(frames.code, name, threads=count) for count in (1, 2)]
        one, two = best_of(5, [partial(run_batch, decoder, frames) for decoder in decoders])
        print(f"  {name:8} {frames}: {one.seconds / two.seconds:.2f}x")


def random_code(columns: int) -> rs.Code:
    """Three ones a column and six a row, with no structure for a kernel to use."""
    rng, rows = np.random.default_rng(0), columns // 2
    checks = np.concatenate([rng.permutation(columns) // 6 + third * (rows // 3) for third in range(3)])
    return rs.Code(
        sparse.csr_matrix((np.ones(3 * columns, np.uint8), (checks, np.tile(np.arange(columns), 3))))
    )


def edge_time(code: rs.Code) -> Run:
    """Seconds an edge update, on frames too noisy to end early."""
    rng = np.random.default_rng(0)
    bits = code.random_bits(64 * max(1, 100_000 // code.edges), rng)
    frames = Frames(code, -2, bits, awgn_llr(code.encode(bits), -2, code.rate, rng))
    decoder = rs.Decoder.fast(code, ITERATIONS)
    (run,) = best_of(7, [partial(run_batch, decoder, frames)])
    return Run(run.seconds / (ITERATIONS * code.edges))


def lengths() -> None:
    print(f"Nanoseconds an edge update, {simd_level()} (target: within 2x at ten times the length)")
    for short, long in [
        (rs.load_code("wran-384-256"), rs.load_code("wimax-2304-1536-b")),
        (rs.load_code("nr-bg2-z10"), rs.load_code("nr-bg2-z104")),
        (rs.load_code("nr-bg1-z36"), rs.load_code("nr-bg1-z384")),
        (random_code(504), random_code(5040)),
        (random_code(2004), random_code(20_040)),
    ]:
        first, second = edge_time(short).seconds * 1e9, edge_time(long).seconds * 1e9
        print(f"  {short.name:16} {first:.3f}   {long.name:18} {second:.3f}   {second / first:.2f}x")


if __name__ == "__main__":
    threads()
    lengths()
