import numpy as np
import pytest
from gnuradio import blocks, digital, gr
from gnuradio import pdu as pdu_blocks
from support.flowgraphs import WRAN, pdu, post, run, running, source, tag, tagged, wait_until
from support.marked_frames import ASM_32, ASM_64, marked

import reldec_sdr as rs
from reldec_sdr.blocks import ldpc_encoder, reldec_decoder, soft_deframer, sync_framer

BITS = WRAN.random_bits(12, 0)
WORDS = WRAN.encode(BITS)
SOFT = 2 * marked(WORDS, ASM_32).astype(np.float32) - 1


@pytest.mark.parametrize("randomiser", [None, "ccsds", "ccsds-17"])
@pytest.mark.parametrize(("packed_in", "packed_out"), [(False, False), (True, False), (False, True)])
def test_the_framer_marks_and_randomises(randomiser, packed_in, packed_out):
    framer = sync_framer(WRAN, ASM_64, randomiser, packed_in, packed_out)
    sink = run(source(np.packbits(WORDS) if packed_in else WORDS), framer, blocks.vector_sink_b())
    expected = marked(WORDS, ASM_64, randomiser).ravel()
    assert np.array_equal(sink.data(), np.packbits(expected) if packed_out else expected)


@pytest.mark.parametrize("count", [12, 10])
def test_several_codewords_share_a_marker_and_zeros_complete_the_last(count):
    bits = BITS * (np.arange(12) < count)[:, None]
    framer = sync_framer(WRAN, ASM_32, "ccsds-tc", codewords=4)
    sent = np.array(run(source(WORDS[:count]), framer, blocks.vector_sink_b()).data())
    assert np.array_equal(sent, marked(WRAN.encode(bits).reshape(3, -1), ASM_32, "ccsds-tc").ravel())
    deframer = soft_deframer(WRAN, ASM_32, randomiser="ccsds-tc", codewords=4)
    sink = run(source(np.float32(1 - 2 * sent)), deframer, reldec_decoder(WRAN), blocks.vector_sink_b())
    assert np.array_equal(sink.data(), bits.ravel()) and deframer.frames == 12


def test_the_framer_stops_on_packed_bytes_that_it_was_not_told_of():
    framer = sync_framer(WRAN)
    assert not run(source(np.packbits(WORDS)), framer, blocks.vector_sink_b()).data()
    assert "packed_in" in str(framer.error)


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("make", [digital.constellation_qpsk, digital.qpsk_constellation])
def test_the_stock_qpsk_mapper_and_soft_decoder_may_be_turned_and_mirrored(make, mirrored, turns):
    qpsk = make().base()
    sink = run(
        source(BITS),
        ldpc_encoder(WRAN, start_tag="frame_start"),
        sync_framer(WRAN, ASM_32, "ccsds", packed_out=True),
        blocks.unpack_k_bits_bb(8),
        blocks.pack_k_bits_bb(2),
        digital.chunks_to_symbols_bc(qpsk.points()),
        blocks.multiply_const_cc(1j**turns),
        *([blocks.conjugate_cc()] if mirrored else []),
        digital.constellation_soft_decoder_cf(qpsk),
        soft_deframer(WRAN, ASM_32, "qpsk", "ccsds"),
        reldec_decoder(WRAN),
        blocks.vector_sink_b(),
    )
    assert np.array_equal(sink.data(), BITS.ravel())


def test_frames_are_tagged_and_other_tags_move_to_the_next_frame():
    marks = [
        tag(10, "rx_freq", 1.0),
        tag(20, "rx_freq", 2.0),
        tag(50, "frame_start"),
        tag(60, "packet_len", 9),
        tag(61, "rx_time", 1.5),
        tag(62, "tx_sob"),
    ]
    marks.append(tag(100 + 3 * 416 + 5, "snr", 7.0))
    deframer = soft_deframer(WRAN)
    sink = run(source(np.append(np.zeros(100), -SOFT), marks), deframer, blocks.vector_sink_f())
    assert np.array_equal(sink.data(), SOFT[:, 32:].ravel()) and deframer.frames == 12
    assert list(tagged(sink, "frame_start")) == list(range(0, 12 * 384, 384)) and len(sink.tags()) == 14
    assert tagged(sink, "rx_freq") == {0: 2.0} and tagged(sink, "snr") == {3 * 384: 7.0}


def test_int8_is_signed_to_its_limits():
    soft = np.where(SOFT > 0, -128, 127).astype(np.int8)
    sink = run(source(soft.view(np.uint8)), soft_deframer(WRAN, input_type="int8"), blocks.vector_sink_f())
    assert np.array_equal(sink.data(), np.where(WORDS, 128, -127).ravel())


@pytest.mark.parametrize(("name", "count"), [("ccsds-ar4ja-32768-16384", 12), ("ccsds-tc-128-64", 4000)])
def test_the_last_frames_of_a_long_stream_leave(name, count):
    code = rs.load_code(name)
    words = code.encode(code.random_bits(count, 0))
    to_soft = digital.chunks_to_symbols_bf([-1, 1])
    chain = sync_framer(code, ASM_64), to_soft, soft_deframer(code, ASM_64), digital.binary_slicer_fb()
    assert np.array_equal(run(source(words), *chain, blocks.vector_sink_b()).data(), words.ravel())


def test_a_lone_burst_leaves_while_the_stream_is_still_open():
    graph, feed, sink = (
        gr.top_block(),
        pdu_blocks.pdu_to_tagged_stream(gr.types.float_t),
        blocks.vector_sink_f(),
    )
    graph.connect(feed, soft_deframer(WRAN), sink)
    with running(graph):
        post(feed, "pdus", pdu(SOFT[0], sender=1))
        wait_until(lambda: len(sink.data()) == WRAN.n)
    assert np.array_equal(sink.data(), SOFT[0, 32:])


@pytest.mark.parametrize(("offset", "warnings"), [(0, 0), (1, 1)])
def test_input_that_is_never_negative_is_reported_once(offset, warnings):
    deframer, said = soft_deframer(WRAN), []
    deframer.logger = type("Log", (), {"warn": staticmethod(said.append)})
    run(source(np.tile(SOFT, (80, 1)) + offset), deframer, blocks.null_sink(4))
    assert ["never negative" in each for each in said] == [True] * warnings


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sync_framer(WRAN, 0x1ACFFC1D), "in quotes"),
        (lambda: sync_framer(WRAN, randomiser="dvb"), "unknown randomiser"),
        (lambda: soft_deframer(WRAN, input_type="byte"), "float, int8"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_packed_frames_need_not_be_whole_bytes():
    code = rs.load_code("ab-500")
    words, framer = code.encode(code.random_bits(3, 0)), sync_framer(code, packed_in=True, packed_out=True)
    sink = run(source(np.packbits(words)), framer, blocks.vector_sink_b())
    assert np.array_equal(sink.data(), np.packbits(marked(words, ASM_32)))


@pytest.mark.parametrize(("input_type", "item"), [("float", np.float32), ("int8", np.int8)])
@pytest.mark.parametrize(("cut", "whole"), [(100, 11), (WRAN.n, 11), (3 * WRAN.n + 100, 8)])
def test_the_whole_codewords_of_a_last_group_that_is_cut_short_leave(cut, whole, input_type, item):
    soft = (2.0 * marked(WORDS.reshape(3, -1), ASM_32, "ccsds").ravel()[:-cut] - 1).astype(item)
    deframer = soft_deframer(WRAN, ASM_32, "bpsk", "ccsds", input_type, codewords=4)
    feed = source(soft.view(np.uint8) if item is np.int8 else soft)
    sink = run(feed, deframer, digital.binary_slicer_fb(), blocks.vector_sink_b())
    assert np.array_equal(sink.data(), WORDS[:whole].ravel())


def test_a_slip_just_after_a_marker_gives_the_decoder_no_wrong_frame():
    code = rs.load_code("wifi-648-324")
    bits = code.random_bits(4, 0)
    soft = np.delete(2 * marked(code.encode(bits), ASM_32).astype(np.float32) - 1, 680 + 34)
    chain = soft_deframer(code), reldec_decoder(code, drop_invalid=True), blocks.vector_sink_b()
    assert np.array_equal(run(source(soft), *chain).data(), bits[[0, 2, 3]].ravel())


def test_with_wait_a_frame_stays_for_the_next_marker_or_the_end():
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    feed, deframer = pdu_blocks.pdu_to_tagged_stream(gr.types.float_t), soft_deframer(WRAN, wait=True)
    graph.connect(feed, deframer, sink)
    with running(graph):
        post(feed, "pdus", pdu(SOFT[:2].ravel()))
        wait_until(lambda: len(sink.data()))
    assert np.array_equal(sink.data(), SOFT[0, 32:])
    sink = run(source(SOFT), soft_deframer(WRAN, wait=True), blocks.vector_sink_f())
    assert np.array_equal(sink.data(), SOFT[:, 32:].ravel())
