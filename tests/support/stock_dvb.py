"""DVB-S2 from GNU Radio's own transmitter, which shares no code with the receiver."""

import numpy as np
from gnuradio import blocks, dtv, filter, gr
from support.dvb_air import random_packets

PHASES = 64
# By MODCOD, the constellations that gr-dtv names by their rings.
RINGS = {
    **dict.fromkeys([148, 150, 152, 158, 164], "8_8apsk"),
    **dict.fromkeys([174, 246, 248], "4_12_16apsk"),
    **dict.fromkeys([178, 180, 182], "4_8_4_16apsk"),
    **dict.fromkeys([190, 194, 198], "8_16_20_20apsk"),
    186: "4_12_20_28apsk",
}


def run(values, *chain):
    """What a chain of blocks makes of an array."""
    sources = {"uint8": blocks.vector_source_b, "complex64": blocks.vector_source_c}
    is_complex = chain[-1].output_signature().sizeof_stream_item(0) == gr.sizeof_gr_complex
    graph, sink = gr.top_block(), blocks.vector_sink_c() if is_complex else blocks.vector_sink_b()
    graph.connect(sources[values.dtype.name](values.tolist()), *chain, sink)
    graph.run()
    return np.array(sink.data(), np.complex64 if is_complex else np.uint8)


def transmitter(modulation, rate, size="normal", pilots=True, gold_code=0):
    """The blocks from packets to symbols, one sample each."""
    frame, code = getattr(dtv, f"FECFRAME_{size.upper()}"), getattr(dtv, f"C{rate.replace('/', '_')}")
    points, standard = getattr(dtv, f"MOD_{modulation.upper()}"), dtv.STANDARD_DVBS2
    # gr-dtv's interleaver takes 128APSK's 6 bits of padding from its input, which would be the next codeword.
    padding = [blocks.vector_insert_b([0] * 6, 64_806, 6)] if modulation == "128apsk" else []
    return [
        dtv.dvb_bbheader_bb(
            standard, frame, code, dtv.RO_0_35, dtv.INPUTMODE_NORMAL, dtv.INBAND_OFF, 168, 4000000
        ),
        dtv.dvb_bbscrambler_bb(standard, frame, code),
        dtv.dvb_bch_bb(standard, frame, code),
        dtv.dvb_ldpc_bb(standard, frame, code, dtv.MOD_OTHER),
        *padding,
        dtv.dvbs2_interleaver_bb(frame, code, points),
        dtv.dvbs2_modulator_bc(frame, code, points, dtv.INTERPOLATION_OFF),
        dtv.dvbs2_physical_cc(frame, code, points, dtv.PILOTS_ON if pilots else dtv.PILOTS_OFF, gold_code),
        blocks.keep_m_in_n(gr.sizeof_gr_complex, 1, 2, 0),
    ]


def transmitter_of(mode, gold_code=0):
    modulation, rate = RINGS.get(mode.modcod, mode.modulation), "/".join(mode.code_name.split("-")[-2:])
    return transmitter(modulation, rate, mode.frame_size, mode.has_pilots, gold_code)


def write_signal(path, packets, chain, count, samples_per_symbol=2, rolloff=0.35):
    """`count` samples of unit power. Empty packets follow, as the chain asks for more than it uses."""
    taps = filter.firdes.root_raised_cosine(PHASES, PHASES, 1, rolloff, 24 * PHASES + 1)
    source = blocks.vector_source_b(packets.ravel().tolist() + ([0x47] + [0] * 187) * 400)
    shaper = filter.pfb_arb_resampler_ccf(samples_per_symbol, taps, PHASES)
    graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, str(path))
    graph.connect(source, *chain, shaper, blocks.head(gr.sizeof_gr_complex, count), sink)
    graph.run()
    sink.close()


def transmit(folder, mode, frames, samples_per_symbol=2, rolloff=0.35, ppm=0, gold_code=0, seed=0):
    """The packets that `frames` frames hold whole, and the samples of those frames."""
    count, rate = frames * mode.data_bytes // 188, samples_per_symbol * (1 + ppm * 1e-6)
    packets, path = random_packets(count + 1, seed), folder / "stock.cf32"
    chain = transmitter_of(mode, gold_code)
    write_signal(path, packets, chain, int((frames * mode.symbols + 13) * rate), rate, rolloff)
    return packets[:count], np.fromfile(path, np.complex64)
