"""The DVB-S2 receiver under what real radios add, and what its channel table gains under interference.

Each case is tried at rising Es/N0. It prints the first margin over the mode's threshold, in dB, at which
the receiver locks within 10 frames and then loses at most 1% of them. `distortion` finds that margin to
0.05 dB, and prints it over the clean signal's.
"""

import argparse
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.signal import oaconvolve

from benchmarks.common.measure import SEED
from benchmarks.satellite.dvb_signals import Samples, Signal, mode_of
from reldec_sdr.channel import impairments as air
from reldec_sdr.channel.interference import bursts, impulses
from reldec_sdr.channel.phase_noise import CONSUMER_LNB, add_phase_noise
from reldec_sdr.dvb import Mode
from reldec_sdr.modem.pulses import link_pulse

MODES = [
    mode_of("qpsk 1/4"),
    mode_of("qpsk 1/2"),
    mode_of("qpsk 4/5", pilots=False),
    mode_of("8psk 2/3"),
    mode_of("8psk 3/5", pilots=False),
    mode_of("16apsk 3/4"),
    mode_of("32apsk 5/6"),
]
MARGINS_DB = (0.3, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15)
DISTORTED_MODES = [
    mode_of("8psk 3/4"),
    mode_of("16apsk 3/4"),
    mode_of("32apsk 4/5"),
    mode_of("qpsk 4/5", pilots=False),
    mode_of("16apsk 5/6", "short", pilots=False),
    mode_of("64apsk 4/5"),
]
FINE_DB = np.arange(-0.3, 6, 0.05)


def rng() -> np.random.Generator:
    return np.random.default_rng(SEED + 1)


def least_margin(signal: Signal, make: Callable[[float], Samples], **options: object) -> str:
    for margin in MARGINS_DB:
        losses = signal.receive(make(signal.mode.threshold_db + margin), **options)
        if losses.lost <= losses.counted / 100:
            return f"{margin:g}"
    return "fails"


def impairments(mode: Mode, frames: int) -> dict[str, Callable[[], str]]:
    signal_of = cache(partial(Signal, mode, frames))

    def after(change: Callable[[Samples], Samples]) -> str:
        return least_margin(signal_of(), lambda db: change(signal_of().noisy(db)))

    def sent_as(offset: float = 0.03, **shape: float) -> str:
        signal = Signal(mode, frames, **shape)
        return least_margin(signal, partial(signal.noisy, offset=offset))

    def lnb(symbol_rate: float) -> str:
        turned = add_phase_noise(signal_of().clean, CONSUMER_LNB, 2 * symbol_rate, rng())
        return least_margin(signal_of(), partial(signal_of().noisy, samples=turned))

    return {
        "10% off, -100 ppm, roll-off 0.2": lambda: sent_as(-0.1, ppm=-100, rolloff=0.2),
        "10% off, 100 ppm, 2.4 samples": lambda: sent_as(0.1, ppm=100, rate=2.4),
        "mirrored, at a level of 1e-6": lambda: after(lambda y: y.conj() * np.float32(1e-6)),
        "DC 20 dB over the signal": lambda: after(lambda y: air.add_tone(y, 20)),
        "a tone 10 dB over it": lambda: after(lambda y: air.add_tone(y, 10, 0.11)),
        "clicks at +40 dB, 1 in 1,000": lambda: after(lambda y: air.add_clicks(y, 40, 1e-3, rng())),
        "200 Hz/s at 1 M symbols/s": lambda: after(lambda y: air.shift(y, 0, 200 / 2e6**2)),
        "LNB at 25 M symbols/s": lambda: lnb(25e6),
        "LNB at 1.5 M symbols/s": lambda: lnb(1.5e6),
    }


def fine_margin(signal: Signal, samples: Samples) -> float:
    """The least margin, as in `least_margin` but to 0.05 dB, by bisection."""

    def is_enough(step: int) -> bool:
        losses = signal.receive(signal.noisy(signal.mode.threshold_db + FINE_DB[step], samples=samples))
        return losses.lost <= losses.counted / 100

    return float(np.r_[FINE_DB, np.inf][bisect_left(range(len(FINE_DB)), True, key=is_enough)])


def distortion(mode: Mode, frames: int) -> dict[str, Callable[[], str]]:
    signal_of = cache(partial(Signal, mode, frames))
    clean_db = cache(lambda: fine_margin(signal_of(), signal_of().clean))

    def after(change: Callable[[Samples], Samples]) -> str:
        return f"{fine_margin(signal_of(), change(signal_of().clean)) - clean_db():.2f} over the clean signal"

    def in_radio(samples: Samples) -> Samples:
        return air.shift(air.unbalance(air.shift(samples, 0.015), 1, 5), -0.015)

    changes: dict[str, Callable[[Samples], Samples]] = {
        "echo of 0.2, 3 symbols late": lambda y: air.add_echo(y, 0.2, 6),
        "tube amplifier, 6 dB under": lambda y: air.tube_amplifier(y, 6),
        "transistor amplifier, 2 dB under": lambda y: air.transistor_amplifier(y, 2),
        "sender's I/Q, 1 dB and 5 degrees": lambda y: air.unbalance(y, 1, 5),
        "radio's I/Q, 1 dB and 5 degrees": in_radio,
        "echoes at 1.5 and 11 symbols": lambda y: air.add_echo(air.add_echo(y, 0.2j, 3), -0.15, 22),
        "100 Hz/s at 33 k symbols/s": lambda y: air.shift(y, 0, 100 / 66e3**2),
    }
    cases = {name: partial(after, change) for name, change in changes.items()}
    return {"clean": lambda: f"{clean_db():.2f}"} | cases


def interference(mode: Mode, frames: int) -> dict[str, Callable[[], str]]:
    signal = Signal(mode, frames)
    shape, pulse = (frames + 1, mode.symbols), (link_pulse(2, 0.35) * 2**0.5).astype(np.float32)

    def margin(hits: Callable[..., Samples], **options: object) -> str:
        spaced = np.zeros(2 * shape[0] * shape[1], np.complex64)
        spaced[::2] = hits(shape, rng()).ravel()
        hit = signal.clean + oaconvolve(spaced, pulse)[: len(signal.clean)]
        return least_margin(signal, partial(signal.noisy, samples=hit), **options)

    kinds = {
        "3% of symbols at +15 dB": partial(impulses, share=0.03, power_db=15),
        "10% of a frame at +10 dB": partial(bursts, share=0.1, power_db=10),
    }
    tables = {"Gaussian": {"table": "gaussian"}, "shipped": {"adapt": False}, "adapted": {}}
    return {
        f"{kind}, {table}": partial(margin, hits, **options)
        for kind, hits in kinds.items()
        for table, options in tables.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {
        "radios": (impairments, MODES),
        "distortion": (distortion, DISTORTED_MODES),
        "interference": (interference, MODES[1:4:2]),
    }
    parser.add_argument("part", choices=list(parts))
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="the modes and cases whose line holds this"
    )
    given = parser.parse_args()
    cases_of, modes = parts[given.part]
    for mode in modes:
        for name, case in cases_of(mode, given.frames).items():
            if given.only in (title := f"{mode!s:<30}{name:<36}"):
                print(title, case(), flush=True)


if __name__ == "__main__":
    main()
