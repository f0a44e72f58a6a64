"""What the whole receiver loses against ideal synchronisation, at FER 0.01 on WRAN.

The link's own blocks run in a flowgraph through `channel_model`, 1% of the symbol rate and 50 ppm off.
A missed frame counts as an error. Eb/N0 counts the data symbols' energy; the overhead is stated beside it.

Usage: python -m benchmarks.link.synchronisation [bpsk|qpsk [GAP]]
"""

import sys
import time

import numpy as np
from gnuradio import analog, channels, gr
from gnuradio import blocks as stock

import reldec_sdr as rs
from benchmarks.common.crossing import crossing_db
from reldec_sdr import blocks
from reldec_sdr.channel.awgn import esn0_from_ebn0, noise_variance

FRAMES = 5000
IDEAL_FRAMES = 50_000
EBN0_DB = (2.8, 3.05, 3.3)
IDEAL_EBN0_DB = (2.75, 3.0, 3.25)
SAMPLES_PER_SYMBOL = 4
BURST_GAP = 501


def link_fer(frame: rs.FrameFormat, gap: int, ebn0_db: float) -> float:
    code, graph = frame.code, gr.top_block()
    bits = code.random_bits(FRAMES + 1, np.random.default_rng(1))  # the last only flushes the filters
    variance = SAMPLES_PER_SYMBOL * noise_variance(esn0_from_ebn0(ebn0_db, code.rate, frame.bits_per_symbol))
    transmitter = blocks.link_transmitter(frame, SAMPLES_PER_SYMBOL, gap=gap, amplitude=1)
    offsets = channels.channel_model(0, 0.01 / SAMPLES_PER_SYMBOL, 1 + 50e-6, [np.exp(2j)], 1, True)
    receiver, add, sink = (
        blocks.link_receiver(frame, SAMPLES_PER_SYMBOL),
        stock.add_cc(),
        stock.vector_sink_b(),
    )
    graph.connect(stock.vector_source_b(bits.ravel().tolist()), transmitter, offsets, add, receiver, sink)
    # channel_model draws its own noise from a small pool, whose tails are not Gaussian.
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, variance**0.5, 2), (add, 1))
    began = time.process_time()
    graph.run()
    cost = (time.process_time() - began) / FRAMES
    received = {row.tobytes() for row in np.array(sink.data(), np.uint8).reshape(-1, code.k)}
    errors = sum(row.tobytes() not in received for row in bits[:FRAMES])
    print(
        f"  Eb/N0 {ebn0_db:.2f} dB: {errors} errors in {FRAMES:,} frames, "
        f"{receiver.synchroniser.frames:,} found, {cost * 1e3:.1f} ms of CPU a frame for the whole flowgraph",
        flush=True,
    )
    return errors / FRAMES


def main(modulation: str = "bpsk", gap: str | None = None) -> None:
    frame = rs.FrameFormat("wran-384-256", modulation)
    results = rs.simulate(frame.code, IDEAL_EBN0_DB, "learned", frames=IDEAL_FRAMES, seed=1)
    ideal = crossing_db(IDEAL_EBN0_DB, [result.fer for result in results])
    print(f"Ideal: FER 0.01 at Eb/N0 {ideal:.2f} dB ({IDEAL_FRAMES:,} frames a point)")
    for symbols in (0, BURST_GAP) if gap is None else (int(gap),):
        print(f"{frame}, {symbols} symbols between frames")
        loss = crossing_db(EBN0_DB, [link_fer(frame, symbols, ebn0_db) for ebn0_db in EBN0_DB]) - ideal
        print(f"  loss {loss:.2f} dB; {loss + frame.overhead_db:.2f} dB counting the preamble and pilots")


if __name__ == "__main__":
    main(*sys.argv[1:])
