"""Load and encoding times of the built-in codes, and of a long code without structure.

The baseline is a product with the dense generator matrix, through BLAS. Exits non-zero if a built-in code
takes a second to load.
"""

import sys
import time
import timeit
from functools import partial

import numpy as np

import reldec_sdr as rs

SHOWN = [
    "wran-384-256",
    "wifi-1944-972",
    "nr-bg1-z24",
    "nr-bg1-z384",
    "ccsds-ar4ja-2048-1024",
    "ccsds-ar4ja-32768-16384",
    "ccsds-c2-8160-7136",
    "array-3-5-lift2592",
]
LARGEST_GENERATOR = 2**22


def best_seconds(call) -> float:
    return min(timeit.repeat(call, number=1, repeat=9))


def timed_load(name: str) -> tuple[float, rs.Code]:
    start = time.perf_counter()
    code = rs.load_code(name)
    return time.perf_counter() - start, code


def generator_seconds(code: rs.Code, bits: np.ndarray) -> float:
    generator = code.encode(np.eye(code.k, dtype=np.uint8)).astype(np.float32)
    return best_seconds(lambda: ((bits.astype(np.float32) @ generator).astype(np.int32) & 1).astype(np.uint8))


def main() -> int:
    print(
        f"{'code':<26}{'load s':>8}{'one frame us':>14}{'batch us/frame':>16}{'ns/bit':>8}{'x generator':>13}"
    )
    for name in SHOWN:
        loading, code = timed_load(name)
        bits = code.random_bits(max(64, 2**20 // code.n // 64 * 64), 0)
        single, batch = (best_seconds(partial(code.encode, frames)) for frames in (bits[0], bits))
        ratio = f"{generator_seconds(code, bits) / batch:.0f}" if code.k * code.n < LARGEST_GENERATOR else "-"
        each = batch / len(bits)
        times = f"{loading:8.3f}{single * 1e6:14.0f}{each * 1e6:16.2f}{each / code.n * 1e9:8.2f}"
        print(f"{name:<26}{times}{ratio:>13}")
    seconds, name = max((timed_load(name)[0], name) for name in rs.code_names())
    print(f"slowest of the {len(rs.code_names())} built-in codes to load: {name}, {seconds:.2f} s")
    return int(seconds >= 1)


if __name__ == "__main__":
    sys.exit(main())
