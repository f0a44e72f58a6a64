"""The CPU time of `LinkReceiver` while it finds no frame, over that of receiving frames.

WRAN, BPSK, 4 samples a symbol, default settings. The frames are at Es/N0 5 dB.

Usage: python -m benchmarks.link.listening [ROUNDS]. It exits with 1 if a ratio is over the target.
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy import signal

import reldec_sdr as rs
from benchmarks.common.measure import SEED, cpu_seconds, median_ratios
from reldec_sdr.channel import impairments
from reldec_sdr.modem.pulses import link_pulse

FRAMES, RATE, ESN0_DB, TARGET = 1000, 4, 5.0, 1.5
FRAME = rs.FrameFormat("wran-384-256")


def frames_and_others() -> tuple[np.ndarray, dict[str, np.ndarray]]:
    rng = np.random.default_rng(SEED)
    sent = rs.LinkTransmitter(FRAME, RATE, amplitude=1).push(FRAME.code.random_bits(FRAMES, rng))
    count = len(sent)
    noise = impairments.gaussian_noise(count, 10 * np.log10(RATE) - ESN0_DB, rng)

    def narrow(width: float) -> np.ndarray:
        """`width` is in symbol rates."""
        return signal.oaconvolve(noise, signal.firwin(129, width / RATE), "same")

    def other(points: list[complex], rate: int, offset: float) -> np.ndarray:
        """5 dB stronger than the frames, and `offset` symbol rates away."""
        shaped = signal.upfirdn(link_pulse(rate, 0.35), rng.choice(points, count // rate + 1), rate)[:count]
        return impairments.shift(shaped / shaped.std() * 10 ** (5 / 20), offset / RATE) + noise

    qpsk = [1, 1j, -1, -1j]
    others = {
        "white noise": noise,
        "noise 2 symbol rates wide": narrow(2),
        "noise 1.35 symbol rates wide": narrow(1.35),
        "noise 0.5 symbol rates wide": narrow(0.5),
        "QPSK in the next channel": other(qpsk, RATE, 1.4),
        "QPSK half a symbol rate away": other(qpsk, RATE, 0.5),
        "slower QPSK in the channel": other(qpsk, 10, 0.2),
        "BPSK in the channel": other([1, -1], RATE, 0),
    }
    return impairments.shift(sent, 0.01 / RATE) + noise, others


def timer(samples: np.ndarray, frames: int) -> Callable[[], float]:
    given = samples.astype(np.complex64)

    def seconds() -> float:
        receiver = rs.LinkReceiver(FRAME, RATE)
        spent = cpu_seconds(lambda: receiver.push(given))
        assert receiver.valid_frames == frames, receiver.valid_frames
        return spent

    return seconds


def main(rounds: int = 7) -> int:
    frames, others = frames_and_others()
    least, ratios = median_ratios(
        [timer(frames, FRAMES), *(timer(each, 0) for each in others.values())], rounds
    )
    print(f"Receiving: {len(frames) / RATE / least / 1e6:.1f} M symbols a CPU-second. Over its CPU time:")
    for name, ratio in zip(others, ratios, strict=True):
        print(f"  {ratio:.2f}  listening to {name}")
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
