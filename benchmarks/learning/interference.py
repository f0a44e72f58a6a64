"""The channel table and the SIMD demapper, on wifi-648-324 with random codewords and `Decoder.auto`.

Gain and noise come from each frame's pilots. Name the studies to run, or none for all.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.signal import upfirdn

import reldec_sdr as rs
from benchmarks.common.crossing import crossing_db
from benchmarks.common.measure import SEED, cpu_seconds, median_ratios
from reldec_sdr.channel.awgn import complex_noise, esn0_from_ebn0, noise_variance
from reldec_sdr.channel.interference import bursts, impulses, radar_pulses, static
from reldec_sdr.link.transmitter import LinkTransmitter
from reldec_sdr.modem.pulses import PULSE_SYMBOLS, link_pulse

CODE = rs.load_code("wifi-648-324")
DECODER = rs.Decoder.auto(CODE)
CLIPPING_LEVELS = (1.0, 1.25, 1.5, 2.0, 3.0)  # over the signal's true RMS
# A little below the Eb/N0 of FER 0.01.
WATERFALL_DB = {"bpsk": 1.6, "qpsk": 1.6, "8psk": 3.2, "16qam": 4.1, "64qam": 6.7}

Interference = Callable[[tuple[int, int], np.random.Generator], NDArray[np.complex64]]
CLICKS = partial(impulses, share=0.03, power_db=15)
BURST = partial(bursts, share=0.1, power_db=10)


@dataclass
class Air:
    frame: rs.FrameFormat
    bits: NDArray[np.uint8]
    received: NDArray[np.complex64]
    variance: float

    @classmethod
    def make(
        cls,
        modulation: str,
        ebn0_db: float,
        count: int,
        interference: Interference | None = None,
        run: int = 0,
    ) -> "Air":
        frame, rng = rs.FrameFormat(CODE, modulation), np.random.default_rng(SEED + run)
        bits, shape = CODE.random_bits(count, rng), (count, frame.symbols)
        variance = noise_variance(esn0_from_ebn0(ebn0_db, CODE.rate, frame.bits_per_symbol))
        received = frame.build(CODE.encode(bits)) + complex_noise(shape, variance, rng)
        return cls(frame, bits, received + interference(shape, rng) if interference else received, variance)

    def estimated(self, limit: float | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A demapper's arguments, after clipping each sample's amplitude at `limit`."""
        received = self.received / np.maximum(1, np.abs(self.received) / limit) if limit else self.received
        estimate = rs.estimate_channel(received[:, self.frame.known_positions], self.frame.known_symbols)
        return received, estimate.gain, estimate.noise_variance

    def fer(self, llr: NDArray[np.floating]) -> float:
        return float((DECODER.decode(llr, warn=False).bits != self.bits).any(axis=1).mean())

    def gaussian_fer(self, limit: float | None = None) -> float:
        return self.fer(rs.AdaptiveDemapper(self.frame, "gaussian").demap(*self.estimated(limit)))

    def table_fer(self, adapt: bool, table: rs.ChannelTable | None = None) -> float:
        return self.fer(rs.AdaptiveDemapper(self.frame, table, adapt).demap_and_learn(*self.estimated()))


def best_clipping_fer(air: Air) -> float:
    """At the level that does best on the first 300 frames."""
    trial = Air(air.frame, air.bits[:300], air.received[:300], air.variance)
    return air.gaussian_fer(min(CLIPPING_LEVELS, key=trial.gaussian_fer))


def print_row(name: str, *cells: float | str) -> None:
    print(
        f"{name:44}",
        *(f"{cell:>10}" if isinstance(cell, str) else f"{cell:10.4f}" for cell in cells),
        flush=True,
    )


def hits(frames: int = 5000) -> None:
    print_row(f"FER in {frames:,} frames; target 0.01 for BPSK", "Gaussian", "clipped", "global", "adapting")
    for modulation, name, interference, ebn0_db in [
        ("bpsk", "3% hit at +15 dB", CLICKS, 2.6),
        ("bpsk", "burst over 10% at +10 dB", BURST, 3.1),
        ("16qam", "3% hit at +15 dB", CLICKS, 5.5),
        ("64qam", "burst over 10% at +10 dB", BURST, 9.5),
    ]:
        air = Air.make(modulation, ebn0_db, frames, interference)
        rates = air.gaussian_fer(), best_clipping_fer(air), air.table_fer(False), air.table_fer(True)
        print_row(f"{modulation}, {name}, {ebn0_db} dB", *rates)


def link(frames: int = 3000) -> None:
    from gnuradio import blocks as stock
    from gnuradio import gr

    from reldec_sdr import blocks

    print_row(f"link_receiver by default: FER in {frames:,}", "in band", "wideband")
    frame, rng = rs.FrameFormat(CODE), np.random.default_rng(SEED)
    bits, transmitter = CODE.random_bits(frames, rng), LinkTransmitter(frame, gap=0)
    clean = np.concatenate([transmitter.push(bits), transmitter.flush()])  # a symbol has an energy of 1
    for name, interference, ebn0_db in (
        ("3% hit at +15 dB", CLICKS, 2.6),
        ("burst, 10% at +10 dB", BURST, 3.1),
    ):
        hit, rates = interference((frames, frame.symbols), rng).ravel(), []
        # Both have the same power after the matched filter. The second is on all 4 samples of a symbol.
        wide = np.repeat(hit != 0, 4) * complex_noise(
            (4 * len(hit),), np.mean(np.abs(hit[hit != 0]) ** 2), rng
        )
        for added in (
            upfirdn(link_pulse(4, 0.35), hit, 4),
            np.r_[np.zeros(4 * PULSE_SYMBOLS // 2 - 2), wide],
        ):
            samples = clean + complex_noise(
                clean.shape, noise_variance(esn0_from_ebn0(ebn0_db, CODE.rate)), rng
            )
            samples[: len(added)] += added
            samples = np.pad(samples * np.exp(2e-3j * np.pi * np.arange(len(samples))), 1000)
            graph, sink = gr.top_block(), stock.vector_sink_b()
            graph.connect(stock.vector_source_c(samples), blocks.link_receiver(frame), sink)
            graph.run()
            arrived = {row.tobytes() for row in np.array(sink.data(), np.uint8).reshape(-1, CODE.k)}
            rates.append(np.mean([row.tobytes() not in arrived for row in bits]))
        print_row(f"{name}, {ebn0_db} dB; target 0.01", *rates)


def unseen(runs: int = 10, frames: int = 200) -> None:
    print_row(
        f"Left out of training: FER in {runs * frames:,}",
        "Gaussian",
        "clipped",
        "global",
        "7 frames",
        "75 frames",
    )
    for modulation, name, interference, ebn0_db in [
        ("bpsk", "radar, 2 in 10 at +6 dB", partial(radar_pulses, length=2, period=10, power_db=6), 5),
        ("bpsk", "static, -6 dB, spread 10 dB", partial(static, spread_db=10, power_db=-6), 7),
        ("16qam", "radar, 2 in 10 at 0 dB", partial(radar_pulses, length=2, period=10, power_db=0), 10),
        ("16qam", "static, -14 dB, spread 10 dB", partial(static, spread_db=10, power_db=-14), 13),
    ]:
        air, adapted = Air.make(modulation, ebn0_db, runs * frames, interference), np.zeros(2)
        for run in range(runs):
            rows = slice(run * frames, (run + 1) * frames)
            scored = Air(air.frame, air.bits[rows], air.received[rows], air.variance)
            for column, count in enumerate((7, 75)):
                demapper = rs.AdaptiveDemapper(air.frame)
                demapper.demap_and_learn(
                    *Air.make(modulation, ebn0_db, count, interference, 1 + run).estimated()
                )
                adapted[column] += scored.table_fer(False, demapper.table) / runs
        fixed = air.gaussian_fer(), best_clipping_fer(air), air.table_fer(False)
        print_row(f"{modulation}, {name}, {ebn0_db} dB", *fixed, *adapted)


def awgn(frames: int = 20_000) -> None:
    print_row(f"AWGN: dB at FER 0.01, {frames:,} frames a point", "Gaussian", "global", "adapting")
    for modulation, first in WATERFALL_DB.items():
        points = (first, first + 0.5)
        airs = (Air.make(modulation, ebn0_db, frames) for ebn0_db in points)
        curves = np.array([(air.gaussian_fer(), air.table_fer(False), air.table_fer(True)) for air in airs])
        plain, *others = (crossing_db(points, curve) for curve in curves.T)
        print_row(f"{modulation}; target +0.05", f"{plain:.2f}", *(f"{each - plain:+.3f}" for each in others))


def exact_llrs(air: Air) -> NDArray[np.float64]:
    """From the definition, in double precision."""
    frame, width = air.frame, air.frame.bits_per_symbol
    ones = np.arange(2**width)[:, np.newaxis] >> np.arange(width)[::-1] & 1
    errors = air.received[:, frame.data_positions, np.newaxis] - frame.constellation.points.astype(complex)
    density = np.exp(-(errors.real**2 + errors.imag**2) / air.variance)
    llr = np.log((density @ (1.0 - ones)) / (density @ (1.0 * ones))).reshape(len(errors), -1)
    return llr[:, frame.bit_places] * (1 - 2.0 * frame.scrambler)


def exactness(frames: int = 2000) -> None:
    print_row(f"SIMD against exact LLRs, {frames:,} frames", "largest gap", "exact FER", "SIMD FER")
    for modulation, ebn0_db in WATERFALL_DB.items():
        air = Air.make(modulation, ebn0_db, frames)
        exact, simd = (
            exact_llrs(air),
            rs.AdaptiveDemapper(air.frame, "gaussian").demap(air.received, 1, air.variance),
        )
        print_row(
            modulation, f"{np.abs(exact - simd).max():.1e}", air.fer(exact.astype(np.float32)), air.fer(simd)
        )


def forgetting() -> None:
    demapper = rs.AdaptiveDemapper(rs.FrameFormat(CODE))
    print("Share of symbols that the table expects to be hit, after each 50 frames")
    for name, interference in (("3% hit", CLICKS), ("then none", None)):
        shares = []
        for run in range(5):
            demapper.demap_and_learn(*Air.make("bpsk", 3, 50, interference, run).estimated())
            shares.append(demapper.table.weights[:2, 5:].sum(axis=1).mean())
        print_row(name, *shares)


def speed(batch: int = 32) -> None:
    print_row(f"CPU ns a symbol, {batch} frames a call", "NumPy", "Gaussian", "table", "learn")
    for modulation, ebn0_db in WATERFALL_DB.items():
        air = Air.make(modulation, ebn0_db + 2, batch)
        arguments, demapper = air.estimated(), rs.AdaptiveDemapper(air.frame)
        calls = [
            partial(exact_llrs, air),
            partial(rs.AdaptiveDemapper(air.frame, "gaussian").demap, *arguments),
            partial(demapper.demap, *arguments),
            partial(demapper.learn, *arguments, CODE.encode(air.bits), True),
        ]
        seconds, ratios = median_ratios([partial(cpu_seconds, call) for call in calls], 40)
        print_row(modulation, *(f"{each * seconds / air.received.size * 1e9:.1f}" for each in (1, *ratios)))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (hits, link, unseen, awgn, exactness, forgetting, speed)}
    for name in sys.argv[1:] or studies:
        studies[name]()
