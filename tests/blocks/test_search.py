"""With their default settings, the blocks search the frames that the first stage leaves."""

import numpy as np
from gnuradio import blocks as stock
from gnuradio import channels
from support.flowgraphs import WRAN, noisy_frames, run, source, tagged

import reldec_sdr as rs
from reldec_sdr import blocks


def test_the_decoder_wins_back_most_frames_and_flags_those_it_is_not_sure_of():
    bits, soft = noisy_frames(2000, 2.5)
    decoder = blocks.reldec_decoder(WRAN)
    sink = run(source(soft), decoder, stock.vector_sink_b())
    is_wrong = (np.reshape(sink.data(), bits.shape) != bits).any(axis=1)
    by_schedule = (rs.Decoder(WRAN).decode(-soft).bits != bits).any(axis=1).sum()
    assert 2 * is_wrong.sum() < by_schedule
    valid, rescued = tagged(sink, "valid"), tagged(sink, "rescued")
    assert len(rescued) == decoder.rescued_frames > 0
    assert not any(valid[offset] for offset in rescued)
    assert (is_wrong & list(valid.values())).sum() <= 3


def test_the_link_receiver_wins_back_frames_that_the_schedule_loses():
    frame, bits = rs.FrameFormat(WRAN), WRAN.random_bits(400, np.random.default_rng(0))
    channel = channels.channel_model(10 ** (-0.8 / 20), 0.002, 1, [1], 1)
    samples = np.array(
        run(source(bits), blocks.link_transmitter(frame), channel, stock.vector_sink_c()).data()
    )

    def receive(**options):
        receiver = blocks.link_receiver(frame, **options)
        sink = run(source(samples), receiver, stock.vector_sink_b())
        received = {each.tobytes() for each in np.uint8(sink.data()).reshape(-1, WRAN.k)}
        assert len(tagged(sink, "rescued")) == receiver.decoder.rescued_frames
        return sum(each.tobytes() not in received for each in bits)

    assert receive() < 0.6 * receive(profile="learned")


def test_the_block_keeps_on_with_frames_that_are_only_rescued():
    code, rng = rs.load_code("wifi-648-324"), np.random.default_rng(0)
    bits, is_erased = code.random_bits(200, rng), rng.random(code.n) < 0.46
    soft = np.where(is_erased, 0, 2.0 * code.encode(bits) - 1).astype(np.float32)
    decoder = blocks.reldec_decoder(code)
    decoder.set_max_noutput_items(40 * code.k)
    received = np.uint8(run(source(soft), decoder, stock.vector_sink_b()).data())
    assert (decoder.valid_frames, decoder.rescued_frames) == (0, 200)
    np.testing.assert_array_equal(received.reshape(-1, code.k), bits)
