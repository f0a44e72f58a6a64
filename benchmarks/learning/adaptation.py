"""AM-RELDEC's adapted schedule against the global one and layered decoding, on WRAN with random codewords.

The study follows the adapter block's rule in steps of 100 frames, without its thread, so that it repeats:
Es/N0 comes from the pilots, and a move of over 1 dB adapts the global table on 75 frames. Those are either
simulated at the estimate, or known frames received at that time, which are not among the frames scored.
The LLRs are Gaussian; interference.py measures the channel table.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import reldec_sdr as rs
from reldec_sdr.channel.awgn import esn0_from_ebn0, gaussian, noise_variance

FRAME = rs.FrameFormat("wran-384-256")
CODE = FRAME.code
TRAINING_EBN0_DB = [3.0, 4.0, 5.0]
STEPS, FRAMES_A_STEP, ADAPTATION_FRAMES = 100, 100, 75
THRESHOLD_DB = 1.0
BURST_SYMBOLS = 24


@dataclass(frozen=True)
class Scenario:
    name: str
    ebn0_db: Callable[[int], float]
    burst_db: float | None = None  # the power, over the signal's, of one burst of noise in each frame


SCENARIOS = [
    Scenario("moving, 2.5 to 5.5 dB", lambda step: 4.0 + 1.5 * np.sin(2 * np.pi * step / 25)),
    Scenario("below training, 2.25 dB", lambda step: 2.25),
    Scenario("above training, 7 dB", lambda step: 7.0),
    Scenario("noise bursts, 5 dB", lambda step: 5.0, burst_db=3.0),
]


def receive(
    scenario: Scenario, step: int, count: int, rng: np.random.Generator
) -> tuple[NDArray[np.uint8], NDArray[np.float32], float]:
    """Information bits, their LLRs, and the mean of the Es/N0 estimates."""
    bits = CODE.random_bits(count, rng)
    variance = np.full(
        (count, FRAME.symbols), noise_variance(esn0_from_ebn0(scenario.ebn0_db(step), CODE.rate))
    )
    if scenario.burst_db is not None:
        since = np.arange(FRAME.symbols) - rng.integers(0, FRAME.symbols - BURST_SYMBOLS, (count, 1))
        variance += ((since >= 0) & (since < BURST_SYMBOLS)) * 10 ** (scenario.burst_db / 10)
    noise = gaussian((*variance.shape, 2), rng).view(np.complex64)[..., 0] * np.sqrt(variance / 2)
    received = FRAME.build(CODE.encode(bits)) + noise
    estimate = rs.estimate_channel(received[:, FRAME.known_positions], FRAME.known_symbols)
    return bits, FRAME.demap(received, estimate.gain, estimate.noise_variance), float(estimate.esn0_db.mean())


def study(scenario: Scenario, policy: rs.Policy) -> None:
    rng, adapted_at, adaptations = np.random.default_rng(7), -np.inf, 0
    learned = rs.Decoder(CODE, policy=policy)
    decoders = {
        "layered": rs.Decoder(CODE, "layered"),
        "global": learned,
        "estimate": learned,
        "known": learned,
    }
    totals = {name: np.zeros(2) for name in decoders}
    for step in range(STEPS):
        known_bits, known_llr, esn0_db = receive(scenario, step, ADAPTATION_FRAMES, rng)
        if abs(esn0_db - adapted_at) > THRESHOLD_DB:
            adapted_at, adaptations = esn0_db, adaptations + 1
            ebn0_db = esn0_db - esn0_from_ebn0(0, CODE.rate)
            examples = {"llr": known_llr, "codewords": CODE.encode(known_bits)}
            decoders["estimate"] = learned.with_policy(rs.adapt(policy, CODE, ebn0_db, seed=step))
            decoders["known"] = learned.with_policy(rs.adapt(policy, CODE, seed=step, **examples))
        bits, llr, _ = receive(scenario, step, FRAMES_A_STEP, rng)
        for name, decoder in decoders.items():
            result = decoder.decode(llr)
            totals[name] += result.messages.sum(), (result.bits != bits).any(axis=1).sum()
    frames = STEPS * FRAMES_A_STEP
    cells = (f"{messages / frames:.0f} ({errors / frames:.4f})" for messages, errors in totals.values())
    print(f"{scenario.name:26}{''.join(f'{cell:>20}' for cell in cells)}{adaptations:13}", flush=True)


if __name__ == "__main__":
    global_policy = rs.train(CODE, ebn0_db=TRAINING_EBN0_DB, method="am-reldec", seed=0, search=False)
    print(f"Messages (FER) over {STEPS * FRAMES_A_STEP:,} frames; trained at Eb/N0 {TRAINING_EBN0_DB} dB")
    headings = ("layered", "global", "adapted: estimate", "adapted: known")
    print(f"{'':26}{''.join(f'{heading:>20}' for heading in headings)}{'adaptations':>13}")
    for each in SCENARIOS:
        study(each, global_policy)
