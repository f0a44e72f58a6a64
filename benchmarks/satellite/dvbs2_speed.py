"""What the DVB-S2 receiver costs on each kind of input, beside QPSK 1/2 in the same run, and its memory."""

import resource
import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr
from scipy.signal import resample

import reldec_sdr as rs
from benchmarks.common.measure import SEED
from benchmarks.satellite.dvb_signals import PIECE, Samples, Signal, mode_of
from reldec_sdr import blocks
from reldec_sdr.channel.impairments import add_tone, gaussian_noise
from reldec_sdr.channel.phase_noise import CONSUMER_LNB, add_phase_noise

SYMBOLS, ROUNDS, LONG_RUN_FRAMES = 3_000_000, 4, 10_000


def pusher(samples: Samples, rate: float = 2, threads: int = 1) -> Callable[[], float]:
    """Each call runs the samples through one receiver again, and returns their symbols."""
    receiver = rs.Dvbs2Receiver(rate, threads=threads)

    def push() -> float:
        for first in range(0, len(samples), PIECE):
            receiver.push(samples[first : first + PIECE])
        receiver.wait()
        return len(samples) / rate

    return push


def flowgraph(samples: Samples) -> Callable[[], float]:
    source, count = stock.vector_source_c(samples[: len(samples) // 2].tolist(), True), 5 * len(samples)

    def run() -> float:
        graph, receiver = gr.top_block(), blocks.dvbs2_receiver()
        graph.connect(source, stock.head(gr.sizeof_gr_complex, count), receiver, stock.null_sink(1))
        graph.run()
        return count / 2

    return run


def signal(name: str, esn0_db: float, size: str = "normal", pilots: bool = True, rate: float = 2) -> Samples:
    mode = mode_of(name, size, pilots)
    return Signal(mode, SYMBOLS // mode.symbols, rate=rate).noisy(esn0_db)


def cases() -> dict[str, Callable[[], float]]:
    rng, usual, psk8 = np.random.default_rng(SEED), signal("qpsk 1/2", 3), signal("8psk 3/5", 7)
    narrow = resample(usual[: len(usual) // 40 * 40], len(usual) // 40 * 23).astype(np.complex64)
    beacon = add_tone(
        add_phase_noise(signal("qpsk 4/5", 7, pilots=False, rate=3), CONSUMER_LNB, 4.5e6, rng), 0
    )
    return {
        "QPSK 1/2 at 3 dB": pusher(usual),
        "  on two threads": pusher(usual, threads=2),
        "  at 1.15 samples a symbol": pusher(narrow, 1.15),
        "  as a block": flowgraph(usual),
        "  at 1.3 dB": pusher(signal("qpsk 1/2", 1.3)),
        "  at 0.3 dB, where all frames fail": pusher(signal("qpsk 1/2", 0.3)[:SYMBOLS]),
        "  short frames": pusher(signal("qpsk 1/2", 3, "short")),
        "8PSK 3/5 at 7 dB": pusher(psk8),
        "  also on two threads": pusher(psk8, threads=2),
        "32APSK 3/4 at 15 dB": pusher(signal("32apsk 3/4", 15)),
        "QPSK 4/5, 3 samples, DC and an LNB": pusher(beacon, 3),
        "noise": pusher(gaussian_noise(2 * SYMBOLS, 0, rng)),
    }


def speeds() -> None:
    runs = cases()
    rates: dict[str, list[tuple[float, float]]] = {name: [] for name in runs}
    for _ in range(ROUNDS):
        for name, run in runs.items():
            cpu, clock = time.process_time(), time.perf_counter()
            symbols = run() / 1e6
            rates[name].append(
                (symbols / (time.process_time() - cpu), symbols / (time.perf_counter() - clock))
            )
    usual = np.max(next(iter(rates.values())), axis=0)
    print(f"{'M symbols':<36}a CPU-second    a second")
    for name, each in rates.items():
        best = np.max(each, axis=0)
        print(
            f"{name:<36}"
            + "".join(f"{rate:5.1f} ({ratio:.2f}x)  " for rate, ratio in zip(best, best / usual, strict=True))
        )


def memory() -> None:
    samples = signal("qpsk 1/2", 3)
    push, sizes = pusher(samples), []
    for _ in range(LONG_RUN_FRAMES * mode_of("qpsk 1/2").symbols // SYMBOLS):
        push()
        with open("/proc/self/statm") as numbers:
            sizes.append(int(numbers.read().split()[1]) * resource.getpagesize() / 1e6)
    print(f"memory grows by {sizes[-1] - sizes[2]:.1f} MB over {LONG_RUN_FRAMES:,} frames")


def codes() -> None:
    loads = {
        name: timeit.timeit(partial(rs.Decoder.fast, name), number=1)
        for name in rs.code_names()
        if "dvb" in name
    }
    print(f"slowest of {len(loads)} codes to load, with its decoder: {max(loads.values()):.2f} s")
    decoder = rs.Decoder.fast("dvb-s2-normal-1-2")
    bch = rs.dvb.Bch(decoder.code)
    word = bch.encode(np.random.default_rng(SEED).integers(0, 2, bch.k))
    llr = (1 - 2.0 * decoder.code.encode(word) + np.random.default_rng(SEED).normal(0, 0.7, 64_800)).astype(
        "f4"
    )
    outer, inner = (
        min(timeit.repeat(step, number=20))
        for step in (lambda: bch.correct(np.packbits(word)), lambda: decoder.decode(llr))
    )
    print(f"BCH on a clean frame takes {outer / inner:.1%} of the LDPC decoder's time at 3 dB")


if __name__ == "__main__":
    codes()
    memory()
    speeds()
