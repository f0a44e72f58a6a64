"""The search for carriers: what it finds, what it finds wrongly, and what a low sample rate costs."""

import argparse
import time
from fractions import Fraction

import numpy as np
from scipy.signal import oaconvolve, resample, resample_poly

import reldec_sdr as rs
from benchmarks.common.measure import SEED
from benchmarks.satellite.dvb_signals import Samples, Signal, mode_of, through_air
from reldec_sdr.channel.impairments import add_tone, gaussian_noise, shift
from reldec_sdr.dvb import Mode

SAMPLE_RATE = 2.4e6
MODES = [mode_of("qpsk 1/4"), mode_of("qpsk 1/2", pilots=False), mode_of("8psk 2/3", "short")]
RATES_AND_SECONDS = [
    (33e3, 5),
    (125e3, 1),
    (250e3, 1),
    (333e3, 1),
    (500e3, 1),
    (1e6, 1),
    (1.5e6, 1),
    (2e6, 1),
]


def carrier(mode: Mode, symbol_rate: float, rolloff: float, count: int, rng: np.random.Generator) -> Samples:
    """From anywhere in a frame, with an Es of 1 beside noise of unit power."""
    symbols = round(count * symbol_rate / SAMPLE_RATE)
    clean = Signal(mode, symbols // mode.symbols + 2, rolloff, ppm=0).clean
    stretch = clean[rng.integers(2 * mode.symbols) :][: 2 * symbols]
    return np.asarray(resample(stretch, count) * (symbols / count) ** 0.5, np.complex64)


def finds(trials: int) -> None:
    """A carrier 1 dB over its threshold, between neighbours of 250 k whose Es/N0 is 10 dB more."""
    rng = np.random.default_rng(SEED)
    neighbour = carrier(mode_of("qpsk 2/3"), 250e3, 0.35, int(5 * SAMPLE_RATE), rng)
    for symbol_rate, seconds in RATES_AND_SECONDS:
        found = named = false = 0
        count, cpu = int(seconds * SAMPLE_RATE), 0.0
        for trial in range(trials):
            mode, rolloff = (
                MODES[trial % len(MODES)],
                rng.choice([0.2, 0.25, 0.35] if symbol_rate < 2e6 else [0.2]),
            )
            room = SAMPLE_RATE / 2 - symbol_rate * (1 + rolloff) / 2
            offset, gain = rng.uniform(-1, 1) * min(room, 300e3), 10 ** ((mode.threshold_db + 1) / 20)
            capture = shift(gain * carrier(mode, symbol_rate, rolloff, count, rng), offset / SAMPLE_RATE)
            apart = (symbol_rate * (1 + rolloff) + 250e3 * 1.35) / 2
            others = [
                place for place in (offset - apart, offset + apart) if abs(place) < SAMPLE_RATE / 2 - 170e3
            ]
            for place in others:
                samples = np.roll(neighbour[:count], rng.integers(count))
                capture += shift(10**0.5 * gain * samples, place / SAMPLE_RATE)
            capture += gaussian_noise(count, 0, rng)
            cpu -= time.process_time()
            carriers = rs.find_carriers(capture, SAMPLE_RATE)
            cpu += time.process_time()
            right = [
                each
                for each in carriers
                if abs(each.offset - offset) < 0.05 * symbol_rate
                and abs(each.symbol_rate / symbol_rate - 1) < 5e-4
            ]
            found, named = found + len(right), named + sum(each.mode == mode for each in right)
            false += max(len(carriers) - len(others) - len(right), 0)
        print(
            f"{symbol_rate / 1e3:6g} k in {seconds} s: {found} of {trials} found, {named} with their mode, "
            f"{false} false; {cpu / trials / seconds:.2f} CPU-seconds a second",
            flush=True,
        )


def untold(trials: int) -> None:
    """Valid frames around the threshold, for a receiver that is told all and for one told nothing."""
    for name, rate, rolloff in (
        ("qpsk 1/4", 7.2, 0.2),
        ("qpsk 1/2", 2, 0.2),
        ("8psk 2/3", 4.8, 0.25),
        ("qpsk 4/5", 1.6, 0.35),
    ):
        signal = Signal(mode_of(name, "short"), trials, rolloff, 2)
        clean, offset = resample(signal.clean, int(len(signal.clean) * rate / 2)), (rate - 2) / 10 + 0.05
        for margin in (-0.7, -0.4, -0.1, 0.2):
            samples, valid = through_air(clean, signal.mode.threshold_db + margin, rate, offset, SEED), []
            for hints in ({"samples_per_symbol": rate, "rolloff": rolloff, "offset": offset}, {}):
                receiver = rs.Dvbs2Receiver(sample_rate=rate, search=not hints, **hints)
                receiver.push(samples), receiver.flush()
                valid.append(receiver.status.valid_frames)
            print(
                f"{signal.mode!s:<28}{rate:4g} {margin:+} dB: {valid[0]} told, {valid[1]} untold",
                flush=True,
            )


def noise(trials: int) -> None:
    """A second of noise behind a random filter, with up to five tones of any strength."""
    rng, false = np.random.default_rng(SEED), 0
    for _ in range(trials):
        width, count = rng.choice([1, 0.8, 0.3, 0.05]), int(SAMPLE_RATE)
        taps = (width**0.5 * np.sinc(width * np.arange(-200, 201)) * np.hamming(401)).astype(np.float32)
        capture = oaconvolve(gaussian_noise(count, 10, rng), taps, "same") + gaussian_noise(count, 0, rng)
        for _ in range(rng.integers(6)):
            capture = add_tone(capture, rng.uniform(-30, 15), rng.uniform(-0.5, 0.5) * rng.integers(2))
        false += len(rs.find_carriers(capture, SAMPLE_RATE))
    print(f"{false} carriers in {trials} captures")


def rates(trials: int) -> None:
    """The least margin, in steps of 0.05 dB, at which at most 1 in 20 frames is lost."""
    for name in ("qpsk 1/2", "qpsk 9/10", "32apsk 9/10"):
        mode, margins = mode_of(name), []
        for rate, rolloff in ((2, 0.2), (1.6, 0.35), (1.35, 0.35), (1.2, 0.2), (1.15, 0.15), (1.15, 0.25)):
            signal, step = Signal(mode, trials, rolloff, 4), Fraction(rate / 4).limit_denominator(100)
            # A radio's filter, which cuts what does not fit.
            taps = np.sinc(np.arange(-40 * step.denominator, 40 * step.denominator + 1) / step.denominator)
            taps *= np.hamming(len(taps)) / step.denominator
            clean = resample_poly(signal.clean, step.numerator, step.denominator, window=taps).astype(
                np.complex64
            )
            signal.rate = rate
            for margin in np.arange(-0.4, 3, 0.05):
                losses = signal.receive(through_air(clean, mode.threshold_db + margin, rate, 0.002, SEED))
                if losses.lost + losses.locking <= trials / 20:
                    break
            margins.append(f"{rate:g}, {rolloff:g}: {margin:+.2f}")
        print(f"{mode!s:<32}{'   '.join(margins)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["finds", "untold", "noise", "rates"])
    parser.add_argument("--trials", type=int, default=20, help="captures, or frames")
    given = parser.parse_args()
    {"finds": finds, "untold": untold, "noise": noise, "rates": rates}[given.part](given.trials)
