"""No word is valid that breaks what is known of the code, or that the received values plainly contradict."""

import numpy as np
import pytest
from support.frames import named_code, noisy_frames

import reldec_sdr as rs

C2 = named_code("ccsds-c2-8160-7136")
# Its checks have six bits each, so the inverse of a codeword passes them all.
EVEN = rs.Code(named_code("array-3-7").H[:, :42], shortened=[0, 9])


@pytest.mark.parametrize("name", ["fast", "auto", "best", "learned", "layered", "flooding"])
def test_c2_with_the_other_sign_is_not_valid_and_the_remedy_is_named(name):
    decoder, (bits, llr) = rs.make_decoder(C2, name), noisy_frames(C2, 6, 3)
    for values in (llr, llr[0], np.int8(llr)):
        result = decoder.decode(-values, warn=False)
        assert not np.any(result.valid | result.rescued)
    if name in ("fast", "auto", "best"):
        with pytest.warns(UserWarning, match="pass positive_is_one=True"):
            decoder.decode(-llr)
    result = decoder.decode(-llr, positive_is_one=True)
    assert result.valid.all() and np.array_equal(result.bits, bits)


def test_the_remedy_is_the_other_sign_than_the_one_given_even_with_a_calibrator():
    llr = noisy_frames(C2, 8, 1)[1]
    with pytest.warns(UserWarning, match="pass positive_is_one=False"):
        rs.Decoder(C2, "layered").decode(llr, positive_is_one=True, calibrator=rs.Calibrator(C2))


@pytest.mark.parametrize("frames", [1, 100])
@pytest.mark.parametrize("name", ["fast", "auto", "best", "learned", "layered"])
def test_no_word_has_a_one_in_a_shortened_place(name, frames):
    decoder, rng = rs.make_decoder(EVEN, name), np.random.default_rng(0)
    words = EVEN.encode_full(EVEN.random_bits(frames, rng))
    words[:, EVEN.info_positions[0]] ^= 1
    llr = 40 * (1 - 2.0 * words[:, EVEN.sent_positions])
    for sign in (1, -1):
        result = decoder.decode(sign * llr, warn=False, syndrome=EVEN.syndrome(words))
        assert not result.codewords[result.valid | result.rescued][:, EVEN.shortened_positions].any()
        assert sign < 0 or result.valid.all()


def test_a_word_outside_the_subcode_is_valid_only_as_the_answer_to_a_syndrome():
    whole, subcode = named_code("ccsds-c2-8176-7156"), named_code("ccsds-c2-8176-7154")
    bits, llr = noisy_frames(whole, 6, 12)
    words, decoder = whole.encode(bits), rs.Decoder.fast(subcode)
    is_inside = ~((subcode.subcode_checks @ words.T) & 1).any(axis=0)
    assert 0 < is_inside.sum() < 12
    np.testing.assert_array_equal(decoder.decode(llr).valid, is_inside)
    assert decoder.decode(llr, syndrome=np.zeros(whole.checks, np.uint8)).valid.all()


@pytest.mark.parametrize("name", ["fast", "auto", "layered"])
def test_a_clean_signal_that_only_leans_to_zero_is_no_run_of_zeros(name):
    code, rng = named_code("nr-bg2-z64"), np.random.default_rng(0)
    sent = rng.random((8, code.n)) < np.where(np.arange(code.n) > 0.75 * code.n, 0.4, 0.01)
    llr = 2 * (1 - 2.0 * sent + rng.normal(0, 0.15, sent.shape))
    result = rs.make_decoder(code, name).decode(llr, warn=False)
    assert not result.bits.any() and not (result.valid | result.rescued).any()


def test_a_short_crc_seldom_passes_by_chance():
    code = named_code("wifi-648-324")
    soft = np.random.default_rng(0).choice([-4.0, 4.0], (1000, code.n))
    result = rs.Decoder.fast(code, crc="crc6", stop="crc").decode(soft)
    assert (result.iterations < 50).sum() > 30 and result.valid.sum() <= 3


def disturbed(kind, sent, deviation, rng):
    signs, noise = 1 - 2.0 * sent, rng.normal(0, deviation, sent.shape)
    is_within = np.abs(np.arange(sent.shape[1]) / sent.shape[1] - rng.random((len(sent), 1))) < 0.05
    if kind == "impulses":
        noise += rng.normal(0, 6, sent.shape) * (rng.random(sent.shape) < 0.02)
    if kind == "burst":
        noise += rng.normal(0, 2, sent.shape) * is_within
    if kind == "fades":
        gains = rng.rayleigh(0.9, sent.shape)
        return gains * (gains * signs + noise)
    if kind == "erasures":
        return np.where(rng.random(sent.shape) < 0.2, np.nan, signs + noise)
    if kind == "hard":
        return 100 * np.sign(signs + noise)
    return (signs + noise).clip(-0.7, 0.7) if kind == "clipped" else signs + noise


@pytest.mark.parametrize("kind", ["plain", "impulses", "burst", "fades", "erasures", "hard", "clipped"])
@pytest.mark.parametrize(("name", "deviation"), [("nr-bg2-z16", 1.1), ("wifi-648-324", 0.66)])
def test_true_frames_stay_valid(name, deviation, kind):
    code, rng, crc = named_code(name), np.random.default_rng(0), rs.Crc.named("crc16")
    bits = crc.attach(code.random_bits(300, rng)[:, :-16])
    bits[:100] = 0
    soft = disturbed(kind, code.encode(bits), deviation, rng)
    for stop in ("iteration", "crc"):
        result = rs.Decoder.fast(code, crc=crc, stop=stop).decode(soft, warn=False)
        is_found = (result.bits == bits).all(axis=1) & (result.iterations < 50)
        assert is_found.sum() > 30 and result.valid[is_found].all()


@pytest.mark.parametrize(("fault", "most"), [("sign", 0), ("code", 0.2)])
def test_a_strong_frame_of_the_other_sign_or_code_is_spared_the_search(fault, most):
    code = named_code("wran-384-256")
    llr = noisy_frames(code, 6, 100)[1]
    wrong = -llr if fault == "sign" else np.random.default_rng(0).permuted(llr, axis=1)
    assert np.mean(rs.Decoder.auto(code).decode(wrong).unsent > 0) <= most
