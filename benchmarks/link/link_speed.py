"""The CPU time of `link_receiver`, over that of GNU Radio's matched filter, Symbol Sync and Costas loop.

WRAN, BPSK, 4 samples a symbol, Es/N0 5 dB, default settings. Each runs in a flowgraph from a Vector Source to
a Null Sink, and a flowgraph of those two alone is taken off both.

Usage: python -m benchmarks.link.link_speed [ROUNDS]. It exits with 1 if a target is missed.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import digital, gr
from gnuradio import filter as filters

import reldec_sdr as rs
from benchmarks.common.measure import SEED, cpu_seconds, median_ratios
from reldec_sdr import blocks
from reldec_sdr.channel import impairments
from reldec_sdr.modem.pulses import link_pulse

FRAMES, RATE, ESN0_DB = 2000, 4, 5.0
FRAME = rs.FrameFormat("wran-384-256")


def stock_chain(decimation: int) -> list[Any]:
    taps = link_pulse(RATE, 0.35) / np.sqrt(RATE)
    timing = digital.symbol_sync_cc(
        digital.TED_GARDNER,
        RATE // decimation,
        0.01,
        1.0,
        1.0,
        0.05,
        1,
        digital.constellation_bpsk().base(),
        digital.IR_MMSE_8TAP,
    )
    costas = digital.costas_loop_cc(0.02, 2)
    return [
        filters.fir_filter_ccf(decimation, taps.tolist()),
        timing,
        costas,
        stock.null_sink(gr.sizeof_gr_complex),
    ]


def seconds_of(source: Any, chain: list[Any]) -> float:
    graph = gr.top_block()
    source.rewind()
    graph.connect(source, *chain)
    seconds = cpu_seconds(graph.run)
    graph.disconnect_all()
    return seconds


def main(rounds: int = 9) -> int:
    rng = np.random.default_rng(SEED)
    sent = rs.LinkTransmitter(FRAME, RATE, amplitude=1).push(FRAME.code.random_bits(FRAMES, rng))
    noise = impairments.gaussian_noise(len(sent), 10 * np.log10(RATE) - ESN0_DB, rng)
    signal, silence = (
        stock.vector_source_c(each) for each in (impairments.shift(sent, 0.01 / RATE) + noise, noise)
    )

    def alone() -> float:
        return seconds_of(signal, [stock.null_sink(gr.sizeof_gr_complex)])

    def ours(source: Any, frames: int) -> Callable[[], float]:
        def timer() -> float:
            receiver = blocks.link_receiver(FRAME, RATE)
            seconds = seconds_of(source, [receiver, stock.null_sink(1)])
            assert receiver.decoder.valid_frames == frames, receiver.decoder.valid_frames
            receiver.decoder.release()
            return seconds - alone()

        return timer

    def theirs(decimation: int) -> Callable[[], float]:
        return lambda: seconds_of(signal, stock_chain(decimation)) - alone()

    timers = [theirs(1), theirs(2), ours(signal, FRAMES), ours(silence, 0)]
    least, (decimating, receiving, listening) = median_ratios(timers, rounds)
    print(f"Stock blocks: {len(sent) / RATE / least / 1e6:.1f} M symbols a CPU-second. Over their CPU time:")
    print(f"  {decimating:.2f}  the same blocks, if the filter decimates by 2")
    print(f"  {receiving:.2f}  link_receiver on frames")
    print(f"  {listening:.2f}  link_receiver on noise")
    return int(not listening <= receiving <= 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
