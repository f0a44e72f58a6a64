"""Codewords through GNU Radio's own mapper, noise and soft decoder."""

import numpy as np
from gnuradio import blocks, digital, gr

CONSTELLATIONS = {
    "bpsk": digital.constellation_bpsk,
    "qpsk": digital.constellation_qpsk,
    "8psk": digital.constellation_8psk,
    "16qam": digital.constellation_16qam,
}

# Where the soft decoder has a noise power, its default gives 16-QAM wrong signs even without noise.
HAS_NOISE_POWER = hasattr(digital.constellation_soft_decoder_cf, "set_npwr")


def stock_soft_bits(code, name, ebn0_db, frames, seed=1):
    """Random information bits, and the Constellation Soft Decoder's values for them."""
    rng, constellation = np.random.default_rng(seed), CONSTELLATIONS[name]().base()
    bits, width, points = (
        code.random_bits(frames, rng),
        constellation.bits_per_symbol(),
        constellation.points(),
    )
    symbols = np.array(points)[code.encode(bits).reshape(-1, width) @ 2 ** np.arange(width)[::-1]]
    variance = np.mean(np.abs(points) ** 2) / (width * code.rate * 10 ** (ebn0_db / 10))
    received = symbols + rng.normal(0, (variance / 2) ** 0.5, (len(symbols), 2)) @ [1, 1j]
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    noise_power = [0.1] if HAS_NOISE_POWER and name == "16qam" else []
    soft_decoder = digital.constellation_soft_decoder_cf(constellation, *noise_power)
    graph.connect(blocks.vector_source_c(received), soft_decoder, sink)
    graph.run()
    return bits, np.float32(sink.data()).reshape(frames, code.n)
