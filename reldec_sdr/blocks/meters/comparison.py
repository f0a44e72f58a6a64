"""A flowgraph without a display that decodes the same noisy frames with several decoders."""

import math
from collections.abc import Mapping

from gnuradio import analog, blocks, digital, gr

from reldec_sdr.blocks.coding.stream_decoder import reldec_decoder
from reldec_sdr.blocks.coding.stream_encoder import ldpc_encoder
from reldec_sdr.blocks.meters.counter import error_counter
from reldec_sdr.channel.awgn import esn0_from_ebn0, noise_variance
from reldec_sdr.codes import Code


def compare_over_awgn(
    code: Code, decoders: Mapping[str, reldec_decoder], ebn0_db: float, frames: int, seed: int
) -> dict[str, error_counter]:
    """Send `frames` of random bits as BPSK, and return each decoder's counter when the last is done."""
    variance = noise_variance(esn0_from_ebn0(ebn0_db, code.rate)) / 2
    graph = gr.top_block()
    # GNU Radio takes a seed of 0 to mean the time of day.
    bits = analog.random_uniform_source_b(0, 2, 2 * seed + 1)
    noise = analog.noise_source_f(analog.GR_GAUSSIAN, math.sqrt(variance), 2 * seed + 2)
    sent = blocks.head(gr.sizeof_char, frames * code.k)
    channel, to_llr = blocks.add_ff(), blocks.multiply_const_ff(2 / variance)
    graph.connect(bits, sent, ldpc_encoder(code), digital.chunks_to_symbols_bf([-1, 1]), channel, to_llr)
    graph.connect(noise, (channel, 1))
    counters = {name: error_counter(code) for name in decoders}
    for name, decoder in decoders.items():
        graph.connect(sent, counters[name])
        graph.connect(to_llr, decoder, (counters[name], 1))
    graph.handle_sigint = False
    try:
        graph.run()
    finally:
        graph.stop()
        graph.wait()
    for decoder in decoders.values():
        if decoder.error is not None:
            raise decoder.error
    return counters
