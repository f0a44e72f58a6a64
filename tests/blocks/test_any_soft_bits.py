"""The decoder blocks behind other people's demappers, and what they say when that goes wrong."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import channels
from support.flowgraphs import WRAN, exchange, noisy_frames, pdu, run, source, tag
from support.stock_modem import HAS_NOISE_POWER, stock_soft_bits

import reldec_sdr as rs
from reldec_sdr import blocks
from reldec_sdr.channel.awgn import complex_noise
from reldec_sdr.channel.interference import impulses
from reldec_sdr.diagnosis.failure_watch import StreamWatch


def lost(block, soft, bits):
    decoded = run(source(soft), block, stock.vector_sink_b()).data()
    return (np.reshape(decoded, bits.shape) != bits).any(axis=1).sum()


def warnings_of(capfd, soft, tags=(), code=WRAN, **options):
    run(source(soft, tags), blocks.reldec_decoder(code, **options), stock.null_sink(1))
    return logged(capfd)


def logged(capfd):
    return [line for line in "".join(capfd.readouterr()).splitlines() if ":warn" in line]


@pytest.mark.parametrize(
    ("name", "ebn0_db"),
    [("bpsk", 2.8), ("qpsk", 2.8), ("8psk", 4.9), ("16qam", 7.8 if HAS_NOISE_POWER else 12.4)],
)
@pytest.mark.parametrize("profile", [None, "fast", "layered"])
def test_behind_a_stock_soft_decoder_it_does_as_well_as_at_the_best_fixed_scale(
    name, ebn0_db, profile, capfd
):
    bits, soft = stock_soft_bits(WRAN, name, ebn0_db, 800)
    reference = rs.Decoder(WRAN, "layered", stop="iteration")
    scales = np.geomspace(2.5, 9, 6) / np.abs(soft).mean()
    best = min((reference.decode(-s * soft, warn=False).bits != bits).any(axis=1).sum() for s in scales)
    assert 10 < best < 400
    assert lost(blocks.reldec_decoder(WRAN, profile=profile), soft, bits) <= 1.2 * best
    assert not logged(capfd)


@pytest.mark.parametrize("profile", [None, "learned", "best"])
def test_a_gain_that_jumps_is_followed_unless_calibration_is_off(profile):
    bits, soft = noisy_frames(240, 4)
    soft *= np.repeat([1e-6, 1, 1e10, 1e-2], 60)[:, None].astype(np.float32)
    assert lost(blocks.reldec_decoder(WRAN, profile=profile), soft, bits) == 0
    assert (
        lost(blocks.reldec_decoder(WRAN, profile="learned", max_iterations=5, calibrate=False), soft, bits)
        > 100
    )


@pytest.mark.parametrize("profile", [None, "learned"])
def test_each_packet_may_have_its_own_scale_or_be_bytes(profile):
    payloads = np.random.default_rng(0).integers(0, 256, (4, 50), np.uint8)
    coded = np.array([bits for _, bits in exchange(blocks.ldpc_pdu_encoder(WRAN), map(pdu, payloads))])
    soft = np.float32(2.0 * coded - 1 + np.random.default_rng(0).normal(0, 0.5, coded.shape))
    packets = [1e-6 * soft[0], 1e10 * soft[1], np.int8(30 * soft[3]).view(np.uint8)]
    messages = [*map(pdu, packets)]
    messages.insert(2, pmt.cons(pmt.make_dict(), pmt.init_s8vector(768, np.int8(30 * soft[2]).tolist())))
    decoded = exchange(blocks.reldec_pdu_decoder(WRAN, profile=profile), messages)
    np.testing.assert_array_equal([payload for _, payload in decoded], payloads)
    assert all(metadata["iterations"] >= 1 for metadata, _ in decoded)


def test_the_slow_stage_is_spared_noise_and_serves_the_signal_after_it():
    bits, soft = noisy_frames(1000, 2.4)
    clipped_noise = np.random.default_rng(0).normal(0, 4, (3000, 384)).clip(-2, 2)
    block = blocks.reldec_decoder(WRAN)
    decoded = run(source(np.vstack([clipped_noise, soft])), block, stock.vector_sink_b()).data()
    assert block.iterations < 4000 * 50
    errors = (np.reshape(decoded, (-1, 256))[3000:] != bits).any(axis=1).sum()
    assert errors < lost(blocks.reldec_decoder(WRAN, profile="fast"), soft, bits)


@pytest.mark.parametrize("kind", ["offset binary", "probabilities"])
def test_input_that_is_never_negative_is_named_and_not_blamed_on_the_sign(kind, capfd):
    soft = noisy_frames(60)[1]
    (line,) = warnings_of(capfd, 128 + 5 * soft if kind == "offset binary" else 1 / (1 + np.exp(-soft)))
    assert "never negative" in line and "subtract the midpoint" in line


def test_an_offset_that_leaves_both_signs_is_named(capfd):
    soft = noisy_frames(60, 5)[1]
    (line,) = warnings_of(capfd, soft + 0.8 * np.abs(soft).mean())
    assert "not centred on 0" in line


def test_offset_binary_bytes_taken_for_int8_are_named(capfd):
    soft = np.clip(128 + 4 * noisy_frames(60, 4)[1], 0, 255).astype(np.uint8)
    (line,) = warnings_of(capfd, soft, input_type="int8")
    assert "offset binary" in line


def test_a_packet_that_is_never_negative_is_named(capfd):
    exchange(blocks.reldec_pdu_decoder(WRAN), [pdu(128 + frame) for frame in noisy_frames(20)[1]])
    (line,) = logged(capfd)
    assert "never negative" in line


@pytest.mark.parametrize("name", ["wran-384-256", "ccsds-ar4ja-2048-1024", "ccsds-c2-8160-7136"])
def test_channel_models_shift_is_named_even_where_frames_pass_as_valid(name, capfd):
    code = rs.load_code(name)
    soft = noisy_frames(30, 6, code)[1].astype(np.complex64)
    chain = channels.channel_model(0), stock.complex_to_real(), blocks.reldec_decoder(code)
    run(source(soft), *chain, stock.null_sink(1))
    (line,) = logged(capfd)
    assert "out of step" in line and "Delay of 3" in line


def test_a_far_shift_with_the_wrong_sign_is_named(capfd):
    (line,) = warnings_of(capfd, -np.roll(noisy_frames(40)[1], 100))
    assert "Skip Head of 100" in line and "positive_bit" in line


def test_sync_words_are_named_with_a_tag_or_without(capfd):
    soft = np.hstack([np.ones((40, 64)), noisy_frames(40)[1]])
    starts = range(64, soft.size, 448)
    (line,) = warnings_of(capfd, soft, [tag(place, name) for place in starts for name in ("sync",)])
    assert "set align_tag" in line and "'sync'" in line
    (line,) = warnings_of(capfd, soft)
    assert "Soft Deframer" in line
    assert not warnings_of(capfd, soft, [tag(place, "frame_start") for place in starts])


def test_noise_and_a_weak_signal_are_told_apart_and_named_once(capfd):
    (line,) = warnings_of(capfd, np.random.default_rng(0).normal(size=(500, 384)))
    assert "plain noise" in line
    (line,) = warnings_of(capfd, noisy_frames(100, 0.3, wifi := rs.load_code("wifi-1944-972"))[1], code=wifi)
    assert "too weak" in line


def hit_by_impulses(count, seed):
    rng = np.random.default_rng(seed)
    levels = 2.0 * WRAN.encode(WRAN.random_bits(count, rng)) - 1
    noise = complex_noise(levels.shape, 0.25, rng) + impulses(levels.shape, rng, 0.2, 8)
    return np.float32(levels + noise.real)


def said_of(*parts):
    """What a watch says of these frames, which come a few at a time as from a radio."""
    said, decoder, soft = [], rs.Decoder.fast(WRAN), np.float32(np.vstack(parts))
    watch = StreamWatch(said.append, True, WRAN, None, "")
    for frames in np.array_split(soft, len(soft) // 4):
        watch.observe(frames, decoder.decode(frames, positive_is_one=True, warn=False).valid, ())
    return said


def test_impulses_get_one_warning_and_are_never_taken_for_a_wrong_setting():
    for seed in range(12):
        (line,) = said_of(hit_by_impulses(128, seed))
        assert "interference" in line or "too weak" in line


def test_a_link_that_worked_gets_one_warning_however_its_input_then_looks():
    noise = np.random.default_rng(0).normal(size=(200, 384))
    (line,) = said_of(noisy_frames(40)[1], hit_by_impulses(60, 0), noise, 0 * noise, np.sign(noise))
    assert "earlier ones decoded" in line and "interference" in line


def test_samples_lost_on_a_link_that_worked_are_still_named():
    soft = noisy_frames(80)[1]
    (line,) = said_of(soft[:40], np.roll(soft[40:], 100))
    assert "Skip Head of 100" in line


def test_a_decoder_can_be_told_not_to_warn(capfd):
    assert not warnings_of(capfd, -noisy_frames(40)[1], warn=False)


def test_a_wrong_sign_is_still_named_after_noise(capfd):
    soft = np.vstack([np.random.default_rng(0).normal(size=(20, 384)), -noisy_frames(3000)[1]])
    assert "opposite sign" in warnings_of(capfd, soft)[-1]


@pytest.mark.parametrize("name", ["wran-384-256", "wifi-1944-972", "nr-bg1-z64-punctured"])
def test_a_healthy_stream_logs_nothing_even_if_it_sends_zeros(name, capfd):
    code = rs.load_code(name)
    idle = np.clip(np.random.default_rng(0).normal(-2, 0.3, (20, code.n)), -2, 2)
    assert not warnings_of(capfd, noisy_frames(40, 4, code)[1], code=code)
    assert not warnings_of(capfd, idle, code=code)
