import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import channels, gr
from support.air import BPSK, through_air
from support.flowgraphs import finish, pdu, post, run, running, source, tag, tagged, wait_until

import reldec_sdr as rs
from reldec_sdr import blocks
from reldec_sdr.link import packets

PAYLOADS = [np.random.default_rng(size).bytes(size) for size in (1, 16, 17, 3000, 16)]


def as_pdu(payload, **metadata):
    return pdu(np.frombuffer(payload, np.uint8), **metadata)


def stored(store):
    """The metadata and the payload of each PDU. The store can see the end before the last one."""
    messages = [store.get_message(index) for index in range(store.num_messages())]
    while not store.empty_p(pmt.intern("store")):
        messages.append(store.delete_head_nowait(pmt.intern("store")))
    return [(pmt.to_python(pmt.car(each)), pmt.to_python(pmt.cdr(each)).tobytes()) for each in messages]


def receiving():
    graph, receiver, store = gr.top_block(), blocks.packet_receiver(BPSK), stock.message_debug()
    graph.msg_connect(receiver, "out", store, "store")
    return graph, receiver, store


@pytest.mark.parametrize("fill", [False, True])
def test_each_packet_crosses_a_stock_channel_before_the_next_is_sent(fill):
    graph, receiver, store = receiving()
    transmitter = blocks.packet_transmitter(BPSK, fill=fill)
    graph.connect(transmitter, channels.channel_model(10 ** (-8 / 20), 0.02, 1 + 50e-6, [1j], 1), receiver)
    with running(graph):
        for count, payload in enumerate(PAYLOADS, 1):
            post(transmitter, "in", as_pdu(payload))
            wait_until(lambda count=count: store.num_messages() == count)
    assert [payload for _, payload in stored(store)] == PAYLOADS
    assert all(metadata["esn0_db"] == pytest.approx(8, abs=1.5) for metadata, _ in stored(store))
    assert (transmitter.packets, receiver.packets, receiver.lost_packets) == (5, 5, 0)


def test_all_bursts_leave_with_their_tags_before_the_stream_ends_and_bad_pdus_are_skipped():
    transmitter, sink, graph = blocks.packet_transmitter(BPSK), stock.vector_sink_c(), gr.top_block()
    graph.connect(transmitter, sink)
    bad = [pmt.intern("text"), as_pdu(b""), as_pdu(bytes(2**16))]
    for message in (as_pdu(PAYLOADS[3]), *bad, as_pdu(b"!", tx_time=2.5)):
        post(transmitter, "in", message)
    post(transmitter, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.start()
    finish(graph)
    first, total = len(rs.PacketTransmitter(BPSK).push(PAYLOADS[3])), len(sink.data())
    assert tagged(sink, "packet_len") == {0: first, first: total - first}
    assert (list(tagged(sink, "tx_sob")), list(tagged(sink, "tx_eob"))) == (
        [0, first],
        [first - 1, total - 1],
    )
    assert tagged(sink, "tx_time") == {first: 2.5}
    assert [each.payload for each in rs.PacketReceiver(BPSK).push(sink.data())] == [PAYLOADS[3], b"!"]


@pytest.mark.parametrize(("limit", "value"), [("_MOST_WAITING_PACKETS", 3), ("_MOST_WAITING_BYTES", 35)])
def test_what_a_flood_leaves_no_room_for_is_counted_at_both_ends(limit, value, monkeypatch):
    monkeypatch.setattr(packets, limit, value)
    graph, receiver, store = receiving()
    transmitter = blocks.packet_transmitter(BPSK)
    graph.connect(transmitter, receiver)
    for number in range(10):
        post(transmitter, "in", as_pdu(bytes([number]) * 10))
    with running(graph):
        wait_until(lambda: store.num_messages() == 3)
        post(transmitter, "in", as_pdu(b"after the flood"))
        wait_until(lambda: store.num_messages() == 4)
    assert [payload[0] for _, payload in stored(store)] == [0, 1, 2, ord("a")]
    assert (transmitter.packets, transmitter.dropped_packets, receiver.lost_packets) == (4, 7, 7)


def test_a_recording_gives_times_counts_losses_and_ends_with_its_last_packet():
    transmitter = rs.PacketTransmitter(BPSK, amplitude=1)
    bursts = [transmitter.push(payload) for payload in (b"one", b"two", b"three")]
    samples = np.concatenate([np.zeros(5000), bursts[0], 0 * bursts[1], bursts[2][:-160]])
    graph, receiver, store = receiving()
    times = [tag(0, "rx_time", 100.0), tag(0, "rx_rate", 1e4)]
    run(source(through_air(samples, 10), times), receiver, graph=graph)
    (first, one), (last, three) = stored(store)
    assert (one, three, receiver.lost_packets) == (b"one", b"three", 1)
    assert first["sample"] == pytest.approx(5024, abs=1)
    assert sum(first["rx_time"]) == pytest.approx(100.5, abs=1e-4)
    assert sum(last["rx_time"]) == pytest.approx(100.5 + 2 * len(bursts[0]) / 1e4, abs=1e-4)
