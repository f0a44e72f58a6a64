import gc
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from support.flowgraphs import WRAN, finish, noisy_frames, post, run, running, source, tag, tagged, wait_until

import reldec_sdr as rs
from reldec_sdr import blocks


def decode(block, soft_bits, tags=()):
    return run(source(soft_bits, tags), block, stock.vector_sink_b())


@pytest.mark.parametrize("profile", ["learned", "fast", "best"])
@pytest.mark.parametrize("frames", [0, 1, 2, 7, 65, 701])
def test_no_whole_frame_is_lost_and_a_partial_one_ends_the_graph(frames, profile):
    bits, soft = noisy_frames(frames + 1)
    sink = decode(blocks.reldec_decoder("wran-384-256", profile=profile), soft.ravel()[:-5])
    assert np.array_equal(sink.data(), bits[:frames].ravel())


@pytest.mark.parametrize("name", ["ab-500", "nr-bg1-z384-punctured", "array-3-5"])
def test_frames_of_any_size_pass_through_both_blocks(name):
    code = rs.load_code(name)
    bits = code.random_bits(3, np.random.default_rng(0))
    to_soft = stock.char_to_float(1, 0.1), stock.add_const_ff(-5)
    chain = blocks.ldpc_encoder(name), *to_soft, blocks.reldec_decoder(rs.Decoder(code))
    assert np.array_equal(run(source(bits), *chain, stock.vector_sink_b()).data(), bits.ravel())


@pytest.mark.parametrize("native", [True, False])
def test_tags_and_totals_are_those_of_the_library(native, monkeypatch):
    monkeypatch.setattr("reldec_sdr.blocks.gateway.bulk_tags._MAX_KEPT_TAGS", 5)
    monkeypatch.setattr("reldec_sdr.blocks.gateway.bulk_tags._FEWEST_FOR_LOOP", 1)
    if not native:
        monkeypatch.setattr("reldec_sdr.blocks.gateway.bulk_tags.native_method", lambda: None)
    _, soft = noisy_frames(60, ebn0_db=2)
    block = blocks.reldec_decoder(decoder := rs.Decoder(WRAN, max_iterations=10))
    sink, result = decode(block, soft), decoder.decode(-soft)
    assert 0 < result.valid.sum() < 60
    assert tagged(sink, "valid") == dict(zip(range(0, 60 * 256, 256), result.valid, strict=True))
    assert list(tagged(sink, "messages").values()) == result.messages.tolist()
    assert (block.frames, block.valid_frames, block.messages) == (
        60,
        result.valid.sum(),
        result.messages.sum(),
    )


def test_input_tags_stay_with_their_frame():
    marks = [tag(offset, "mark", offset) for offset in (0, 383, 384, 384 * 30 + 383)]
    sink = decode(blocks.reldec_decoder(WRAN), noisy_frames(31)[1], [*marks, tag(0, "packet_len", 768)])
    assert tagged(sink, "mark") == {0: 0, 255: 383, 256: 384, 256 * 30 + 255: 384 * 30 + 383}
    assert tagged(sink, "packet_len") == {0: 512}


@pytest.mark.parametrize("lost", [1, 100, 383, 500])
def test_alignment_returns_at_the_next_tag(lost):
    bits, soft = noisy_frames(20)
    kept = np.delete(np.arange(soft.size), slice(384 * 10 + 1, 384 * 10 + 1 + lost))
    starts = [tag(int(place) + 9, "frame_start") for place in np.flatnonzero(kept % 384 == 0)]
    block = blocks.reldec_decoder(WRAN)
    sink = decode(block, np.concatenate([np.ones(9), soft.ravel()[kept]]), starts)
    frames, resumed = np.reshape(sink.data(), (-1, 256)), 11 + lost // 384
    assert np.array_equal(frames[:10], bits[:10]) and np.array_equal(frames[resumed - 20 :], bits[resumed:])
    assert block.dropped_items == 9 + -lost % 384


def test_the_encoder_marks_its_frames_on_request():
    sink = run(source(noisy_frames(3)[0]), blocks.ldpc_encoder(WRAN, start_tag="go"), stock.vector_sink_b())
    assert list(tagged(sink, "go")) == [0, 384, 768]


def test_a_rescued_frame_is_marked_and_needs_a_crc_to_be_valid():
    rng, crc = np.random.default_rng(0), rs.Crc.named("crc32")
    payload = rng.integers(0, 2, (60, 224), np.uint8)
    sent = run(source(payload), blocks.ldpc_encoder(WRAN, crc), stock.vector_sink_b()).data()
    soft = 5 * (2.0 * np.array(sent) - 1 + 0.68 * rng.standard_normal(len(sent)))

    plain = decode(blocks.reldec_decoder(WRAN, profile="best"), soft)
    assert tagged(plain, "rescued")
    assert not any(tagged(plain, "valid")[offset] for offset in tagged(plain, "rescued"))

    checked = decode(blocks.reldec_decoder(WRAN, profile="best", crc="crc32"), soft)
    right = (np.reshape(checked.data(), (60, 224)) == payload).all(axis=1)
    assert list(tagged(checked, "valid").values()) == right.tolist()
    assert any(right[offset // 224] for offset in tagged(checked, "rescued"))


def test_the_wrong_sign_is_logged_once_and_noise_is_not_mistaken_for_it(capfd):
    bits, soft = noisy_frames(60)
    decode(blocks.reldec_decoder(WRAN, profile="fast"), noisy_frames(60, ebn0_db=-5)[1])
    assert np.array_equal(decode(blocks.reldec_decoder(WRAN, positive_bit=0), -soft).data(), bits.ravel())
    assert "opposite sign" not in "".join(capfd.readouterr())
    decode(blocks.reldec_decoder(WRAN, max_iterations=5), -soft)
    assert "".join(capfd.readouterr()).count("opposite sign") == 1


def test_silence_is_not_valid():
    sink = decode(blocks.reldec_decoder(WRAN), np.repeat([0, np.nan], 384))
    assert tagged(sink, "valid") == {0: False, 256: False}


def test_an_error_in_a_block_ends_even_an_endless_graph(capfd):
    encoder = blocks.ldpc_encoder(WRAN)
    run(source(np.uint8([200]), repeat=True), encoder, stock.null_sink(1))
    assert isinstance(encoder.error, ValueError)
    assert "Unpack K Bits" in "".join(capfd.readouterr())


def test_an_unreferenced_block_lives_until_it_is_released():
    graph, sink, (bits, _) = gr.top_block(), stock.vector_sink_b(), noisy_frames(2)
    encoder = blocks.ldpc_encoder(WRAN)
    graph.connect(source(bits), encoder, sink)
    encoder = weakref.ref(encoder)
    gc.collect()
    graph.start(max_noutput_items=100)
    finish(graph)
    assert np.array_equal(sink.data(), WRAN.encode(bits).ravel())
    encoder().release()
    gc.collect()
    assert encoder() is None


def test_a_graph_can_be_locked_and_restarted():
    graph, block = gr.top_block(), blocks.reldec_decoder(WRAN)
    # GNU Radio empties its buffers on unlock, so the frames need their tag.
    graph.connect(source(noisy_frames(1)[1], [tag(0, "frame_start")], repeat=True), block, stock.null_sink(1))
    graph.start()
    wait_until(lambda: block.frames)
    graph.lock()
    graph.unlock()
    before = block.frames
    wait_until(lambda: block.frames > before + 100)
    graph.stop()
    finish(graph)
    assert block.valid_frames == block.frames


@pytest.mark.filterwarnings("ignore::reldec_sdr.AllZeroOnlyWarning")
def test_a_bad_table_is_refused_and_a_good_one_taken_while_frames_flow(tmp_path, capfd):
    rs.train(WRAN, ebn0_db=[3], frames=30).save(good := tmp_path / "good.npz")
    with pytest.warns(rs.AllZeroOnlyWarning):
        rs.train("array-3-5", ebn0_db=[3], frames=30, state="hard").save(other := tmp_path / "other.npz")
    graph, block = gr.top_block(), blocks.reldec_decoder(WRAN)
    graph.connect(source(noisy_frames(4)[1], repeat=True), block, stock.null_sink(1))
    damaged = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(100, list(good.read_bytes()[:100])))
    with running(graph):
        for message in (
            pmt.from_long(3),
            damaged,
            pmt.intern("absent"),
            *map(pmt.intern, map(str, (other, good))),
        ):
            post(block, "policy", message)
        wait_until(lambda: block.policy_swaps and block.frames)
    assert block.policy_swaps == 1 and block.valid_frames == block.frames
    assert "".join(capfd.readouterr()).count("ignored a message on port policy") == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"decoder": "wran-384-255"}, "did you mean"),
        ({"profile": "fsat"}, "did you mean 'fast'"),
        ({"policy": "absent.npz"}, "absent.npz"),
        ({"positive_bit": -1}, "positive_bit"),
        ({"decoder": "array-3-5", "crc": "crc32"}, "crc32"),
        ({"decoder": rs.Decoder.fast(WRAN), "threads": 2}, "its own settings"),
    ],
)
def test_bad_arguments_are_refused_before_the_graph_runs(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        blocks.reldec_decoder(**{"decoder": WRAN, **arguments})
