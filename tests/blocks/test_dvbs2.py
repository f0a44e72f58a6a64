"""The DVB codes and the receiver against GNU Radio's own transmitter, and the receiver's block."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import dtv, gr
from support import dvb_air as air
from support.dvb_air import mode_of, receive, through_air
from support.stock_dvb import run, transmit

import reldec_sdr as rs
from reldec_sdr import blocks
from reldec_sdr.dvb import MODES, Bch

MODE = mode_of("8psk 3/5", "short")


@pytest.mark.parametrize("name", [name for name in rs.code_names() if name.startswith("dvb-")])
def test_the_encoders_are_bit_exact(name):
    _, standard, size, rate = name.split("-", 3)
    suffix = "_MEDIUM" if size == "medium" else "_VLSNR" if rate == "2-9" else ""
    kind = dtv.STANDARD_DVBT2 if standard == "t2" else dtv.STANDARD_DVBS2
    given = kind, getattr(dtv, f"FECFRAME_{size.upper()}"), getattr(dtv, f"C{rate.replace('-', '_')}{suffix}")
    bch = Bch(code := rs.load_code(name))
    messages = np.random.default_rng(0).integers(0, 2, (2, bch.k), np.uint8)
    words = bch.encode(messages)
    assert np.array_equal(run(messages.ravel(), dtv.dvb_bch_bb(*given)), words.ravel())
    assert np.array_equal(
        run(words.ravel(), dtv.dvb_ldpc_bb(*given, dtv.MOD_OTHER)), code.encode(words).ravel()
    )


@pytest.mark.parametrize("mode", MODES.values(), ids=str)
def test_every_mode_is_received(mode, tmp_path):
    packets, samples = transmit(tmp_path, mode, 2, ppm=40)
    receiver, received = receive(through_air(samples, max(mode.threshold_db + 1.5, 1)))
    assert receiver.status.mode == mode and np.array_equal(received.packets, packets)


@pytest.mark.parametrize("gold_code", [1, 262_141])
def test_another_gold_code(gold_code, tmp_path):
    packets, samples = transmit(tmp_path, MODE, 2, gold_code=gold_code)
    assert np.array_equal(receive(samples, gold_code=gold_code)[1].packets, packets)


def flowgraph(samples, receiver, *ports):
    graph, heard = gr.top_block(), {port: stock.message_debug() for port in ports}
    graph.connect(stock.vector_source_c(samples.tolist()), receiver)
    for port, listener in heard.items():
        graph.msg_connect(receiver, port, listener, "store")
    return graph, heard


def messages(listener):
    return [pmt.to_python(listener.get_message(place)) for place in range(listener.num_messages())]


@pytest.mark.parametrize("threads", [1, 2])
def test_the_block_gives_every_packet_and_reports(threads, tmp_path):
    packets, samples = transmit(tmp_path, MODE, 20, 3.3, 0.25)
    receiver, sink = blocks.dvbs2_receiver(3.3, 0.25, threads=threads), stock.vector_sink_b()
    graph, heard = flowgraph(through_air(samples, 8, 3.3), receiver, "status", "snr", "symbols", "snr_plot")
    graph.connect(receiver, sink)
    graph.run()
    assert bytes(sink.data()) == packets.tobytes()
    assert {str(tag.key) for tag in sink.tags()} == {"esn0_db", "frequency_offset"}
    last = messages(heard["status"])[-1]
    assert (last["locked"], last["mode"], last["valid_frames"], last["lost_frames"]) == (
        True,
        str(MODE),
        20,
        0,
    )
    assert last["frequency_offset"] == pytest.approx(0.03, abs=1e-5) and last["iterations"] > 0
    assert [value for _, value in messages(heard["snr"])] == pytest.approx([8] * 20, abs=0.3)
    assert messages(heard["snr_plot"])[0][1] == pytest.approx(np.full(200, 8), abs=0.3)
    assert np.mean(np.abs(messages(heard["symbols"])[0][1]) ** 2) == pytest.approx(1.16, abs=0.06)


def test_a_generic_stream_needs_only_the_pdu_port():
    contents = [
        air.baseband_frame(bytes([size % 256]) * size, air.GENERIC_STREAM, 0, 0) for size in (5, 900, 77)
    ]
    samples = through_air(air.shape([air.frame_symbols(MODE, content) for content in contents]), 8)
    graph, heard = flowgraph(samples, blocks.dvbs2_receiver(), "frames")
    graph.run()
    metadata, data = zip(*messages(heard["frames"]), strict=True)
    assert [each.tobytes() for each in data] == contents and metadata[0]["kind"] == "generic continuous"


def test_a_lock_ends_nothing_and_a_graph_may_run_again(tmp_path):
    packets, samples = transmit(tmp_path, MODE, 20)
    graph, source, sink = gr.top_block(), stock.vector_source_c(samples.tolist()), stock.vector_sink_b()
    graph.connect(source, stock.throttle(gr.sizeof_gr_complex, 5e5), blocks.dvbs2_receiver(), sink)
    graph.start()
    while not sink.nitems_read(0):
        time.sleep(0.01)
    graph.lock(), graph.unlock(), graph.wait()
    # GNU Radio itself drops what its buffers held.
    assert bytes(sink.data()).endswith(packets[-10:].tobytes())
    source.rewind(), sink.reset(), graph.run()
    assert bytes(sink.data()) == packets.tobytes()


def test_a_head_ends_an_endless_graph(tmp_path):
    packets, samples = transmit(tmp_path, MODE, 4)
    graph, sink = gr.top_block(), stock.vector_sink_b()
    graph.connect(
        stock.vector_source_c(samples.tolist(), True), blocks.dvbs2_receiver(), stock.head(1, 1880), sink
    )
    graph.run()
    assert bytes(sink.data()) == packets[:10].tobytes()


def test_noise_ends_with_a_line_in_the_log(monkeypatch):
    receiver, lines = blocks.dvbs2_receiver(), []
    monkeypatch.setattr(receiver.block.logger, "warn", lines.append)
    flowgraph(through_air(np.zeros(60_000, np.complex64), 0), receiver)[0].run()
    assert len(lines) == 1 and lines[0].startswith("only noise was seen")
