import numpy as np
import pmt
import pytest
from gnuradio import analog, channels, gr
from gnuradio import blocks as stock
from gnuradio.filter import firdes
from support.flowgraphs import WRAN, run, source, tag, tagged

import reldec_sdr as rs
from reldec_sdr import blocks


def link(frame, esn0_db, gap, samples_per_symbol=4):
    noise = 0.5 * np.sqrt(samples_per_symbol / 10 ** (esn0_db / 10))
    return (
        blocks.link_transmitter(frame, samples_per_symbol, gap=gap),
        channels.channel_model(noise, 0.01 / samples_per_symbol, 1 + 50e-6, [np.exp(2j)], 1),
        blocks.link_receiver(frame, samples_per_symbol),
    )


@pytest.mark.parametrize("gap", [0, 777])
def test_synchronisation_holds_within_a_db_of_where_the_code_works(gap):
    # Ideal decoding has FER 0.01 near Eb/N0 3 dB, which is Es/N0 1.25 dB.
    bits = WRAN.random_bits(501, np.random.default_rng(0))
    sink = run(source(bits), *link(rs.FrameFormat(WRAN), 2.25, gap), stock.vector_sink_b())
    received = {frame.tobytes() for frame in np.uint8(sink.data()).reshape(-1, 256)}
    assert sum(frame.tobytes() not in received for frame in bits[:500]) <= 5
    assert np.mean(list(tagged(sink, "esn0_db").values())) == pytest.approx(2.25, abs=0.25)
    assert np.mean(list(tagged(sink, "frequency_offset").values())) == pytest.approx(0.01, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "modulation", "samples_per_symbol", "count"),
    [("wran-384-256", "bpsk", 2, 1), ("ab-500", "qpsk", 32, 3), ("nr-bg1-z384", "qpsk", 4, 2)],
)
def test_a_short_gap_delivers_the_last_frame_and_its_tags(name, modulation, samples_per_symbol, count):
    frame = rs.FrameFormat(name, modulation)
    bits, last = frame.code.random_bits(count, np.random.default_rng(0)), (count - 1) * frame.code.k
    chain = link(frame, 10, 32, samples_per_symbol)
    sink = run(source(bits, [tag(last, "mark", 7)]), *chain, stock.vector_sink_b())
    assert np.array_equal(sink.data(), bits.ravel())
    assert tagged(sink, "mark") == {last: 7}


@pytest.mark.parametrize(("size", "gap"), [(0, 0), (1, 0), (8, 0), (9, 1000), (3001, 0)])
def test_a_file_of_any_length_arrives_exactly(size, gap, tmp_path):
    content = np.random.default_rng(size).bytes(size)
    (tmp_path / "sent").write_bytes(content)
    ends = blocks.file_frame_source(WRAN, tmp_path / "sent"), blocks.file_frame_sink(WRAN, tmp_path / "got")
    run(ends[0], *link(rs.FrameFormat(WRAN), 5, gap), ends[1])
    assert (tmp_path / "got").read_bytes() == content


def test_an_odd_number_of_samples_a_symbol_is_refused():
    with pytest.raises(ValueError, match="must be even"):
        blocks.link_receiver(rs.FrameFormat(WRAN), 5)


def test_the_blocks_and_the_plain_classes_agree():
    frame, bits = rs.FrameFormat(WRAN, "16qam"), WRAN.random_bits(30, np.random.default_rng(0))[:, :240]
    sent = run(source(bits), blocks.link_transmitter(frame, 6, crc="crc16"), stock.vector_sink_c()).data()
    assert np.allclose(sent, rs.LinkTransmitter(frame, 6, crc="crc16").push(bits), atol=1e-5)
    samples = np.array(
        run(source(np.array(sent)), channels.channel_model(0.2, 0.05), stock.vector_sink_c()).data()
    )
    sink = run(source(samples), blocks.link_receiver(frame, 6, crc="crc16"), stock.vector_sink_b())
    frames = rs.LinkReceiver(frame, 6, decoder=rs.Decoder.auto(WRAN, crc="crc16")).push(samples)
    assert np.array_equal(sink.data(), bits.ravel()) and np.array_equal(frames.bits, bits)
    for name, values in [("esn0_db", frames.esn0_db), ("channel_gain", frames.gain), ("valid", frames.valid)]:
        assert list(tagged(sink, name).values()) == pytest.approx(values.tolist(), abs=0.01)
    for name in ("frame_start", "frequency_offset", "noise_variance", "iterations", "messages"):
        assert list(tagged(sink, name)) == list(range(0, bits.size, 240))


STOCK_IMPAIRMENTS = {
    "dc": lambda: stock.add_const_cc(5),
    "echo and offset": lambda: channels.channel_model(0, -0.45 / 4, 1 - 1e-4, [0.74, 0, 0, 0, 0, 0.67j]),
    "mirror": stock.conjugate_cc,
    "imbalance": lambda: channels.iqbal_gen(1, 5, 1),
    "phase noise": lambda: channels.phase_noise_gen(0.3, 0.01),
    "wandering carrier": lambda: channels.cfo_model(4.0, 2e-6, 0.3, 1),
    "offsets": lambda: channels.impairments(-100, 0, 0, 0, 0.3, 0.3, 0, 0),
    "agc": lambda: analog.agc_cc(1e-3, 1, 1),
}


@pytest.mark.parametrize("name", STOCK_IMPAIRMENTS)
def test_the_defaults_survive_what_stock_blocks_do(name):
    bits = WRAN.random_bits(41, np.random.default_rng(0))
    transmitter, channel, receiver = link(rs.FrameFormat(WRAN, "qpsk"), 12, 32)
    sink = run(source(bits), transmitter, STOCK_IMPAIRMENTS[name](), channel, receiver, stock.vector_sink_b())
    assert np.array_equal(sink.data()[: 40 * 256], bits[:40].ravel())


def test_the_released_attributes_and_ports_still_work():
    frame, bits = rs.FrameFormat(WRAN), WRAN.random_bits(5, np.random.default_rng(0))
    transmitter, channel, receiver = link(frame, 10, 32)
    graph, stores = gr.top_block(), {port: stock.message_debug() for port in ("snr", "symbols")}
    for port, store in stores.items():
        graph.msg_connect(receiver, port, store, "store")
    receiver.decoder.set_policy(rs.default_policy())
    taps = receiver.matched_filter.taps()
    released = firdes.root_raised_cosine(1, 4, 1, 0.35, 49)
    assert np.allclose(taps, released / np.linalg.norm(released), atol=1e-6)
    receiver.matched_filter.set_taps([3 * tap for tap in taps])
    sink = run(source(bits), transmitter, channel, receiver, stock.vector_sink_b(), graph=graph)
    assert np.array_equal(sink.data(), bits.ravel())
    assert np.abs(list(tagged(sink, "channel_gain").values())) == pytest.approx([3] * 5, rel=0.15)
    stages = receiver.synchroniser, receiver.estimator, receiver.demapper, receiver.decoder
    assert [(stage.frames, stage.frame, stage.error) for stage in stages] == [(5, frame, None)] * 4
    decoder = receiver.decoder
    assert (decoder.valid_frames, decoder.policy_swaps, decoder.decoder.name) == (5, 1, "auto")
    assert decoder.messages == sum(tagged(sink, "messages").values())
    counts = [store.num_messages() + store.nmsgs(pmt.intern("store")) for store in stores.values()]
    assert counts[0] == 5 and counts[1] > 0


def test_invalid_frames_can_be_dropped():
    frame, bits = rs.FrameFormat(WRAN), WRAN.random_bits(3, np.random.default_rng(0))
    samples = rs.LinkTransmitter(frame).push(bits)
    samples[2400:3200] *= np.random.default_rng(0).choice([-1, 1], 50).repeat(16)
    sink = run(
        source(samples), receiver := blocks.link_receiver(frame, drop_invalid=True), stock.vector_sink_b()
    )
    assert np.array_equal(sink.data(), bits[::2].ravel()) and receiver.decoder.frames == 3


def test_frames_that_faded_away_are_counted_as_lost():
    frame, bits = rs.FrameFormat(WRAN), WRAN.random_bits(9, np.random.default_rng(0))
    samples = rs.LinkTransmitter(frame).push(bits)
    samples.reshape(9, -1)[4:7] = 0
    run(
        source(samples),
        channels.channel_model(0.1),
        receiver := blocks.link_receiver(frame),
        stock.null_sink(1),
    )
    assert (receiver.decoder.valid_frames, receiver.decoder.lost_frames) == (6, 3)
