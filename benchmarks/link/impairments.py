"""What each fault of a real radio costs `rs.LinkReceiver` at FER 0.01, with default settings.

WRAN at 4 samples a symbol, 1% of the symbol rate off unless stated. A frame that is missed is an error.
Loss is counted from the same receiver on a clean channel, as if the impairment itself took nothing; with an
echo, from a linear MMSE equaliser that knows the channel, the timing and the carrier.

Usage: python -m benchmarks.link.impairments [FRAMES [WORD ...]], for the lines that hold all these words.
It exits with 1 if one loses over 1 dB.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, signal

import reldec_sdr as rs
from benchmarks.common.crossing import crossing_db
from benchmarks.common.measure import SEED
from reldec_sdr.channel import impairments as air
from reldec_sdr.channel import interference
from reldec_sdr.channel.impairments import Samples
from reldec_sdr.modem.pulses import link_pulse, raised_cosine_spectrum

RATE, ROLLOFF, TARGET, ECHO = 4, 0.35, 0.01, 0.9
NEAR_THRESHOLD_DB = {"bpsk": 1.25, "qpsk": 4.25}
Change = Callable[[Samples], Samples]


def rng(purpose: int = 0) -> np.random.Generator:
    return np.random.default_rng(SEED + purpose)


def unchanged(samples: Samples) -> Samples:
    return samples


@dataclass
class Link:
    frame: rs.FrameFormat
    count: int

    def __post_init__(self) -> None:
        self.bits = self.frame.code.random_bits(self.count, rng(1))
        self.samples = rs.LinkTransmitter(self.frame, RATE, gap=0, amplitude=1).push(self.bits)
        self.length = RATE * self.frame.symbols

    def bursts(self, spread: float) -> Samples:
        """Far apart at uneven times, each with its own frequency within `spread` each way."""
        transmitter, random = rs.LinkTransmitter(self.frame, RATE, gap=12, amplitude=1), rng(2)
        rows = transmitter.push(self.bits).reshape(self.count, -1)
        shifted = (air.shift(row, random.uniform(-spread, spread) / RATE) for row in rows)
        return np.concatenate([np.pad(row, (random.integers(500, 2500), 0)) for row in shifted])

    def lose_preambles(self, samples: Samples) -> Samples:
        """Noise 20 dB over the signal covers that of every other frame, from the fourth on."""
        rows = samples[: self.count * self.length].reshape(self.count, -1).copy()
        hit = rows[3::2, 6 * RATE : RATE * (6 + self.frame.preamble)]
        hit += air.gaussian_noise(hit.size, 20 + 10 * np.log10(RATE), rng(3)).reshape(hit.shape)
        return np.r_[rows.ravel(), samples[rows.size :]]

    def pass_overhead(self, samples: Samples) -> Samples:
        """Up and down by 1e-5 of the symbol rate each symbol: 920 Hz a second at 9,600 baud."""
        period = 2 * np.pi * 0.4 / 1e-5 * RATE
        turns = 0.4 / RATE * period / (2 * np.pi) * np.cos(2 * np.pi * np.arange(len(samples)) / period)
        return samples * np.exp(2j * np.pi * turns).astype(np.complex64)

    def error_rate(
        self, sent: Samples, after: Change = unchanged, offset: float = 0.01
    ) -> Callable[[float], float]:
        shifted = air.shift(np.pad(sent, (0, 64 * RATE)), offset / RATE)
        noise = air.gaussian_noise(len(shifted), 10 * np.log10(RATE), rng(4))

        def at(esn0_db: float) -> float:
            frames = rs.LinkReceiver(self.frame, RATE).push(after(shifted + noise * 10 ** (-esn0_db / 20)))
            received = {row.tobytes() for row in frames.bits}
            return sum(row.tobytes() not in received for row in self.bits) / self.count

        return at

    def knowing_error_rate(self, gain: complex = 0, delay: int = 0) -> Callable[[float], float]:
        """Of the MMSE equaliser after a matched filter. Without an echo, that is the ideal receiver."""
        frame, decoder = self.frame, rs.Decoder.auto(self.frame.code)
        symbols = frame.build(frame.code.encode(self.bits))
        aliases = fft.fftfreq(symbols.size) + np.arange(-1, 2)[:, None]
        response = np.abs(1 + gain * np.exp(-2j * np.pi * aliases * delay / RATE)) ** 2 / (1 + abs(gain) ** 2)
        power = np.sum(raised_cosine_spectrum(aliases, ROLLOFF) * response, axis=0).astype(np.float32)
        spectrum, noise = fft.fft(symbols.ravel()), fft.fft(air.gaussian_noise(symbols.size, 0, rng(4)))

        def at(esn0_db: float) -> float:
            variance = 10 ** (-esn0_db / 10)
            made = fft.ifft((power * spectrum + np.sqrt(power * variance) * noise) / (power + variance))
            made = made.reshape(symbols.shape) / np.mean(power / (power + variance))
            llr = frame.demap(made, 1, 2 * np.var((made - symbols).real))
            return float((decoder.decode(llr).bits != self.bits).any(axis=1).mean())

        return at


def threshold_db(error_rate: Callable[[float], float], guess_db: float, step_db: float = 0.3) -> float:
    """Steps from the guess until the target lies between two points. NaN if it is over 12 steps away."""
    points = {guess_db: error_rate(guess_db)}
    step = step_db if points[guess_db] > TARGET else -step_db
    while not min(points.values()) <= TARGET < max(points.values()) and len(points) <= 12:
        points[esn0_db] = error_rate(esn0_db := guess_db + len(points) * step)
    return crossing_db(sorted(points), [max(points[each], 1e-4) for each in sorted(points)], TARGET)


def flat_cases(link: Link) -> dict[str, Callable[[], Callable[[float], float]]]:
    stream, rate = link.samples, link.error_rate
    return {
        "lone bursts": lambda: rate(link.bursts(0)),
        "lone bursts, each up to 0.5 off": lambda: rate(link.bursts(0.5), offset=0),
        "carrier 0.5 off": lambda: rate(stream, offset=-0.5),
        "DC at +20 dB": lambda: rate(stream, partial(air.add_tone, level_db=20)),
        "tone at +10 dB, 0.013 off": lambda: rate(stream, lambda y: air.add_tone(y, 10, 0.013 / RATE)),
        "tone at +10 dB, -0.47 off": lambda: rate(stream, lambda y: air.add_tone(y, 10, -0.47 / RATE)),
        "tone at -10 dB, 0.2 off": lambda: rate(stream, lambda y: air.add_tone(y, -10, 0.2 / RATE)),
        "clicks at +40 dB, 1 sample in 1,000": lambda: rate(
            stream, lambda y: air.add_clicks(y, 40, 1e-3, rng())
        ),
        "mirrored": lambda: rate(stream, np.conj),
        "half the preambles lost": lambda: rate(stream, link.lose_preambles),
        "phase walk of 0.06 rad": lambda: rate(air.walk_phase(stream, 0.06 / RATE**0.5, rng())),
        "phase walk, lone bursts": lambda: rate(air.walk_phase(link.bursts(0), 0.06 / RATE**0.5, rng())),
        "Doppler drift": lambda: rate(link.pass_overhead(stream)),
    }


def measure_losses(modulation: str, count: int, is_wanted: Callable[[str], bool]) -> list[float]:
    frame, guess, losses = rs.FrameFormat("wran-384-256", modulation), NEAR_THRESHOLD_DB[modulation], []
    link = Link(frame, count)

    def show(name: str, esn0_db: float, reference_db: float) -> None:
        losses.append(esn0_db - reference_db)
        print(f"{name:50} Es/N0 {esn0_db:5.2f} dB, loss {losses[-1]:5.2f} dB", flush=True)

    cases = {f"{modulation} flat: {name}": case for name, case in flat_cases(link).items()}
    if cases := {name: case for name, case in cases.items() if is_wanted(name)}:
        long = Link(frame, 3 * count)
        clean = threshold_db(long.error_rate(long.samples), guess)
        show(
            f"{modulation} flat: clean, from an ideal receiver",
            clean,
            threshold_db(long.knowing_error_rate(), guess),
        )
        for name, case in cases.items():
            show(name, threshold_db(case(), guess + 0.3), clean)
    for delay, turns, is_lone in [
        (2, 0.4, False),
        (4, 0.125, False),
        (5, 0.7, False),
        (8, 0, False),
        (4, 0.125, True),
    ]:
        name = f"{modulation} echo of 0.9, {delay / RATE:g} symbols late{', lone bursts' * is_lone}"
        if is_wanted(name):
            gain = ECHO * np.exp(2j * np.pi * turns)
            known = threshold_db(link.knowing_error_rate(gain, delay), guess + 4 * frame.bits_per_symbol, 1)
            echoed = air.add_echo(link.bursts(0) if is_lone else link.samples, gain, delay)
            show(name, threshold_db(link.error_rate(echoed), known - 0.5, 0.7), known)
    return losses


def measure_interference(count: int, is_wanted: Callable[[str], bool]) -> None:
    for name, noise, share, level_db, ebn0_db in [
        ("interference on 3% of symbols at +15 dB", interference.impulses, 0.03, 15, 2.6),
        ("interference over 10% of each frame at +10 dB", interference.bursts, 0.1, 10, 3.1),
    ]:
        if is_wanted(name):
            link = Link(rs.FrameFormat("wifi-648-324"), count)
            hits = noise((count, link.frame.symbols), rng(), share, level_db).ravel()
            shaped = signal.upfirdn(link_pulse(RATE, ROLLOFF) * RATE**0.5, hits, RATE)[: len(link.samples)]
            fer = link.error_rate(link.samples + shaped.astype(np.complex64))(ebn0_db - 10 * np.log10(2))
            print(f"wifi-648-324, {name}: FER {fer:.4f} at Eb/N0 {ebn0_db} dB", flush=True)


def main(frames: str = "3000", *words: str) -> int:
    def is_wanted(name: str) -> bool:
        return all(word in name for word in words)

    print(f"{int(frames):,} frames a point, and three times as many on the clean channel")
    losses = [loss for each in NEAR_THRESHOLD_DB for loss in measure_losses(each, int(frames), is_wanted)]
    measure_interference(int(frames), is_wanted)
    return int(not all(loss <= 1 for loss in losses))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
