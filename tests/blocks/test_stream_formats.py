"""Bytes, packing, padding and dropping in the stream blocks."""

import numpy as np
import pytest
from gnuradio import blocks as stock
from support.flowgraphs import WRAN, noisy_frames, run, source, tag, tagged

import reldec_sdr as rs
from reldec_sdr import blocks

WIFI = rs.load_code("wifi-648-324")  # k is no whole number of bytes
ODD = rs.load_code("array-3-7")  # nor is n


def through(block, items, tags=()):
    return run(source(items, tags), block, stock.vector_sink_b())


@pytest.mark.parametrize("code", [WRAN, WIFI, ODD], ids=str)
@pytest.mark.parametrize("size", [0, 1, 81, 1000, 20_001])
@pytest.mark.parametrize("pad", [False, True])
def test_packed_bytes_are_encoded_as_if_unpacked_and_packed_again(code, size, pad):
    data = np.random.default_rng(size).integers(0, 256, size, np.uint8)
    frames = -(-8 * size // code.k) if pad else 8 * size // code.k
    bits = np.pad(np.unpackbits(data), (0, code.k))[: frames * code.k].reshape(frames, code.k)
    block = blocks.ldpc_encoder(code, packed_in=True, packed_out=True, pad=pad)
    assert through(block, data).data() == np.packbits(code.encode(bits)).tolist()
    assert block.padded_bits == (bits.size - 8 * size if pad else 0)


@pytest.mark.parametrize("frames", [1, 2, 7, 301])
def test_a_packed_decoder_tags_the_byte_that_holds_each_frames_first_bit(frames):
    bits, soft = noisy_frames(frames, code=WIFI)
    sink = through(blocks.reldec_decoder(WIFI, packed=True), soft, [tag(648 * (frames - 1), "last")])
    assert sink.data() == np.packbits(bits).tolist()
    starts = [324 * frame // 8 for frame in range(frames)]
    assert list(tagged(sink, "valid")) == starts and list(tagged(sink, "last")) == starts[-1:]


def test_tags_and_lengths_cross_a_packed_encoder():
    marks = [tag(0, "packet_len", 81), tag(40, "shared"), tag(41, "second")]
    block = blocks.ldpc_encoder(WIFI, start_tag="go", packed_in=True, packed_out=True)
    sink = run(source(np.zeros(81, np.uint8), marks), stock.throttle(1, 2000), block, stock.vector_sink_b())
    assert tagged(sink, "packet_len") == {0: 162} and list(tagged(sink, "go")) == [0, 81]
    assert [str(each.key) for each in sink.tags()].count("shared") == 1
    assert list(tagged(sink, "shared")) == [80] and list(tagged(sink, "second")) == [82]


def test_a_last_partial_frame_is_padded_on_request():
    bits, soft = noisy_frames(5)
    encoded = through(blocks.ldpc_encoder(WRAN, pad=True), bits.ravel()[:-100])
    assert (
        encoded.data() == WRAN.encode(np.pad(bits.ravel()[:-100], (0, 100)).reshape(5, -1)).ravel().tolist()
    )
    assert through(blocks.reldec_decoder(WRAN, pad=True), soft.ravel()[:-20]).data() == bits.ravel().tolist()


@pytest.mark.parametrize("profile", ["auto", "fast", "learned"])
@pytest.mark.parametrize("steps", [1, 9])
def test_int8_soft_bits_lose_hardly_more_than_floats(profile, steps):
    bits, soft = noisy_frames(2000, 2.0) if profile == "auto" else noisy_frames(600, 2.5)
    lost = []
    for items, kind in (
        (soft, "float"),
        (np.rint(steps * soft).clip(-128, 127).astype("i1").view("u1"), "int8"),
    ):
        sink = through(blocks.reldec_decoder(WRAN, profile=profile, input_type=kind), items)
        lost.append((np.reshape(sink.data(), bits.shape) != bits).any(axis=1).sum())
    assert lost[0] > 10 and lost[1] <= (1.2 if steps > 1 else 1.5) * lost[0]


@pytest.mark.parametrize("packed", [False, True])
def test_invalid_frames_are_dropped_with_their_tags(packed):
    bits, soft = noisy_frames(90, code=WIFI)
    lost = np.isin(np.arange(90), [0, 1, 40, 89])
    soft[lost] = np.random.default_rng(0).normal(size=(4, 648))
    block = blocks.reldec_decoder(WIFI, drop_invalid=True, packed=packed)
    sink = through(block, soft, [tag(648 * row, "row", row) for row in range(90)])
    assert sink.data() == (np.packbits if packed else np.ravel)(bits[~lost]).tolist()
    starts = [324 * row // (8 if packed else 1) for row in range(86)]
    assert tagged(sink, "row") == dict(zip(starts, np.flatnonzero(~lost), strict=True))
    assert tagged(sink, "valid") == dict.fromkeys(starts, True)
    assert (block.frames, block.valid_frames) == (90, 86)


def test_the_rule_and_the_iterations_are_those_of_the_library():
    _, soft = noisy_frames(50, 3)
    block = blocks.reldec_decoder(WRAN, profile="layered", rule="min-sum", calibrate=False)
    expected = rs.Decoder(WRAN, "layered", rule="min-sum").decode(-soft).iterations
    assert list(tagged(through(block, soft), "iterations").values()) == expected.tolist()
    assert block.iterations == expected.sum()
    with pytest.raises(ValueError, match="rule of its own"):
        blocks.reldec_decoder(WRAN, profile="fast", rule="min-sum")
