"""The learned schedule against layered decoding on 5G base graph 1, with random payloads.

Every decoder gets the same noise. The first four use sum-product and stop as soon as all parities hold.
"""

import argparse
import time

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr

PAYLOAD_BITS = 8424  # one code block at the largest lifting size, Z = 384
POINTS = [(25272, 0.8), (16848, 1.3), (11232, 2.7)]  # coded bits and Eb/N0 in dB, at rates 1/3, 1/2 and 3/4
TRAINING_SEED, NOISE_SEED = 1, 2


def decoders(coded_bits: int, ebn0_db: float, training_frames: int) -> dict[str, dict]:
    rows = rs.nr.TransportBlock(PAYLOAD_BITS, coded_bits, decoder="learned").decoder_for(0).code
    code = rs.load_code(rows, punctured=range(2 * 384))
    start = time.perf_counter()
    policy = rs.train(code, ebn0_db=[ebn0_db], seed=TRAINING_SEED, frames=training_frames, search=False)
    print(f"  trained on {training_frames} frames in {time.perf_counter() - start:.1f} s")
    return {
        "layered": {"decoder": "layered", "stop": "check"},
        "flooding": {"decoder": "flooding", "stop": "check"},
        "learned, shipped table": {"decoder": "learned", "stop": "check"},
        "learned, trained here": {"decoder": "learned", "stop": "check", "policy": policy},
        "learned, CRC stop": {"decoder": "learned"},
        "auto, CRC stop": {},
        "fast, CRC stop": {"decoder": "fast"},
    }


def compare(coded_bits: int, ebn0_db: float, frames: int, training_frames: int) -> None:
    rate, rng = PAYLOAD_BITS / coded_bits, np.random.default_rng(NOISE_SEED)
    print(f"rate {rate:.2f}, Eb/N0 {ebn0_db} dB, {frames} blocks")
    bits = rng.integers(0, 2, (frames, PAYLOAD_BITS), np.uint8)
    llr = awgn_llr(rs.nr.TransportBlock(PAYLOAD_BITS, coded_bits).encode(bits), ebn0_db, rate, rng)
    baseline = None
    for label, options in decoders(coded_bits, ebn0_db, training_frames).items():
        block = rs.nr.TransportBlock(PAYLOAD_BITS, coded_bits, calibrate=False, **options)
        start = time.process_time()
        result = block.decode(llr)
        seconds, messages = time.process_time() - start, result.messages.mean()
        baseline = baseline or messages
        print(
            f"  {label:<24}{(result.bits != bits).any(axis=1).sum():4d} errors {messages:10,.0f} messages "
            f"({messages / baseline:.2f}x layered) {seconds / frames * 1e3:7.2f} ms a block"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=50)
    parser.add_argument("--training-frames", type=int, default=20)
    arguments = parser.parse_args()
    for point in POINTS:
        compare(*point, arguments.frames, arguments.training_frames, search=False)
