"""The search of Decoder.auto and Decoder.best."""

import itertools
import os
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.channel.fading import rayleigh_llr
from reldec_sdr.decoding.probe import probe_of
from reldec_sdr.kernels import supported_simd_levels
from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.osd import OrderedStatistics
from reldec_sdr.kernels.decoder.settings import CheckRule
from reldec_sdr.training.search.shipped import hand_made_networks


@cache
def lost_by_fast(name, ebn0_db, frames):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, frames)
    lost = (rs.Decoder.fast(code).decode(llr).bits != bits).any(axis=1)
    return code, bits[lost], llr[lost]


def wrong_but_valid(result, bits):
    return int((result.valid & (result.bits != bits).any(axis=1)).sum())


# The shipped networks never saw these.
@pytest.mark.parametrize(
    "point", [("ccsds-tc-128-64", 3.6, 20_000), ("ft8", 3.2, 20_000), ("wifi-648-324", 1.9, 15_000)]
)
def test_auto_loses_a_small_share_of_what_fast_does_and_best_fewer(point):
    code, bits, llr = lost_by_fast(*point)
    auto, best = (rs.make_decoder(code, name).decode(llr) for name in ("auto", "best"))
    assert len(bits) > 70
    assert frame_errors(best, bits) <= frame_errors(auto, bits) <= len(bits) / 7
    for result in (auto, best):
        assert not (result.valid & result.rescued).any()
        assert not code.syndrome(result.codewords[result.valid | result.rescued]).any()
    assert code.k < 256 or auto.valid[(auto.bits == bits).all(axis=1)].mean() > 0.8


def test_the_learned_choices_beat_those_made_by_hand():
    code, bits, llr = lost_by_fast("wifi-648-324", 1.5, 6000)
    networks = np.concatenate([hand_made_networks()[:2], rs.default_policy().search[2:]])
    by_hand = rs.Decoder.auto(code, policy=replace(rs.default_policy(), search=networks))
    assert frame_errors(rs.Decoder.auto(code).decode(llr), bits) < 0.85 * frame_errors(
        by_hand.decode(llr), bits
    )


@pytest.mark.parametrize("name", ["auto", "best"])
@settings(max_examples=15)
@given(
    code=st.sampled_from(["ccsds-tc-128-64", "nr-bg2-z3-punctured", "array-3-5"]).map(named_code),
    seed=st.integers(0, 99),
    level=st.sampled_from(supported_simd_levels()),
    threads=st.integers(1, 3),
)
def test_batch_threads_and_instruction_set_change_nothing(name, code, seed, level, threads):
    _, llr = noisy_frames(code, 1.5, 90 if name == "auto" else 12, seed)
    whole = rs.make_decoder(code, name, max_iterations=3).decode(llr, posteriors=True)
    rows = np.random.default_rng(seed).permutation(len(llr))[: 1 + seed]
    with mock.patch.dict(os.environ, RELDEC_SIMD=level):
        other = rs.make_decoder(code, name, max_iterations=3, threads=threads)
    assert_same_results(whole, part := other.decode(llr[rows], posteriors=True), rows)
    np.testing.assert_array_equal(whole.unsent[rows], part.unsent)


def test_the_scale_and_the_sign_convention_change_nothing():
    code, bits, llr = lost_by_fast("ft8", 3.2, 20_000)
    decoder = rs.Decoder.auto(code)
    expected = decoder.decode(llr)
    for scale in (2.0**-20, 2.0**30):
        assert_same_results(expected, decoder.decode(scale * llr))
    assert_same_results(expected, decoder.decode(-llr, positive_is_one=True))
    assert_same_results(expected, decoder.decode(llr, calibrator=rs.Calibrator(code)))
    assert frame_errors(decoder.decode(3e-5 * llr), bits) <= len(bits) / 7


def test_posteriors_agree_with_the_word_and_keep_the_scale_of_the_input():
    code, _, llr = lost_by_fast("ft8", 3.2, 20_000)
    one, other = (rs.Decoder.auto(code).decode(scale * llr, posteriors=True) for scale in (1, 1024))
    np.testing.assert_array_equal(one.posteriors < 0, one.codewords)
    np.testing.assert_array_equal(1024 * one.posteriors, other.posteriors)


@pytest.mark.parametrize("name", ["ccsds-tc-128-64", "ft8", "wifi-648-324", "gps-l1c-sf3", "navic-l1-sf3"])
@pytest.mark.parametrize("channel", ["weak", "noise", "fades", "hard"])
def test_wrong_words_are_not_called_valid(name, channel):
    code, rng = named_code(name), np.random.default_rng(4)
    # On NavIC `fast` itself passes 3 wrong weak frames in 1,000, too few for a ratio.
    bits = code.random_bits(4000 if (name, channel) == ("navic-l1-sf3", "weak") else 1000, rng)
    if channel == "fades":
        llr = rayleigh_llr(code.encode(bits), 5, code.rate, rng, block_symbols=code.n // 4)
    elif channel == "hard":
        llr = np.sign(awgn_llr(code.encode(bits), 3, code.rate, rng))
    else:
        llr = awgn_llr(code.encode(bits), 0.5 if channel == "weak" else -40, code.rate, rng)
    fast, auto = (rs.make_decoder(code, each).decode(llr) for each in ("fast", "auto"))
    assert wrong_but_valid(auto, bits) <= 2 * wrong_but_valid(fast, bits) + 1


def test_hard_decisions_that_plain_decoding_can_mend_are_valid():
    code = named_code("wifi-648-540")
    bits, llr = noisy_frames(code, 6.5, 500)
    result = rs.Decoder.auto(code).decode(np.sign(llr))
    assert frame_errors(result, bits) == 0 and result.valid.mean() > 0.99


def test_a_frame_with_too_few_values_gets_no_further_work():
    code = named_code("wifi-648-324")
    _, llr = noisy_frames(code, 9, 5)
    llr[:, code.k - 1 :] = 0
    fast, auto = (rs.make_decoder(code, name).decode(llr) for name in ("fast", "auto"))
    np.testing.assert_array_equal(auto.computed, fast.computed)


def test_the_margin_of_a_word_is_that_over_the_nearest_other_codeword():
    code = rs.Code(np.random.default_rng(3).integers(0, 2, (12, 14)))
    words = code.encode(list(itertools.product([0, 1], repeat=code.k)))
    bits, llr = noisy_frames(code, 0, 50)
    sent = code.encode(bits)
    costs = llr @ words.T - (llr * sent).sum(axis=1, keepdims=True)
    costs[(sent[:, None] == words).all(axis=2)] = np.inf
    osd = OrderedStatistics(Frame(TannerGraph(code.H), CheckRule()), [1], code.k)
    assert code.k == 2, "so that two flips reach every codeword"
    np.testing.assert_allclose(osd.margins(llr, sent), costs.min(axis=1), atol=1e-4)


def test_two_words_that_are_equally_likely_are_both_unsure():
    code, rng = named_code("ccsds-tc-128-64"), np.random.default_rng(0)
    words = code.encode(code.random_bits(40, rng))
    differing = code.encode(np.eye(code.k, dtype=np.uint8)[:40]) == 1
    for name in ("auto", "best"):
        assert not rs.make_decoder(code, name).decode(np.where(differing, 0, 4 - 8.0 * words)).valid.any()


@pytest.mark.parametrize("name", ["auto", "best"])
def test_the_crc_tests_the_word_but_never_picks_it(name):
    code, crc, rng = named_code("ccsds-tc-128-64"), rs.Crc.named("crc6"), np.random.default_rng(0)
    bits = crc.attach(code.random_bits(300, rng)[:, :-6])
    llr = awgn_llr(code.encode(bits), 1.2, code.rate, rng)
    llr = llr[~rs.Decoder.fast(code).decode(llr).valid]
    plain, checked = (rs.make_decoder(code, name, crc=each).decode(llr) for each in (None, crc))
    np.testing.assert_array_equal(plain.codewords, checked.codewords)
    np.testing.assert_array_equal(checked.valid, (plain.valid | plain.rescued) & crc.holds(plain.bits))
    assert checked.valid.sum() > plain.valid.sum()


def test_a_policy_with_only_a_schedule_has_it_run_before_the_search():
    code, bits, llr = lost_by_fast("wifi-648-324", 1.9, 15_000)
    result = rs.Decoder.auto(code, policy=replace(rs.default_policy(), search=None)).decode(llr)
    unsearched = result.valid & (result.unsent == 0)
    assert unsearched.mean() > 0.2 > (rs.Decoder.auto(code).decode(llr).unsent == 0).mean()
    assert frame_errors(result, bits) <= len(bits) / 7


def test_auto_keeps_the_schedule_on_a_long_code_and_best_searches_after_it():
    code = named_code("dvb-s2-short-1-2")
    bits, llr = noisy_frames(code, 1.2, 1)
    auto, best = (rs.make_decoder(code, name, max_iterations=2).decode(llr) for name in ("auto", "best"))
    assert (auto.iterations, auto.valid, frame_errors(best, bits)) == (4, False, 0)


def test_known_bits_do_not_hide_the_others_from_the_search():
    code, rng = named_code("wifi-648-324"), np.random.default_rng(2)
    bits, llr = noisy_frames(code, -3.7, 1000)
    llr = np.where(rng.random(llr.shape) < 0.45, 1e6 * (1 - 2.0 * code.encode(bits)), llr)
    lost = [frame_errors(rs.make_decoder(code, name).decode(llr), bits) for name in ("auto", "fast")]
    assert 2 * lost[0] < lost[1]


def test_a_word_with_a_given_syndrome_is_searched_for_too():
    code, bits, llr = lost_by_fast("ft8", 3.2, 20_000)
    words = np.random.default_rng(0).integers(0, 2, llr.shape, np.uint8)
    moved = llr * (1 - 2.0 * (words ^ code.encode(bits)))
    result = rs.Decoder.auto(code).decode(moved, syndrome=code.syndrome(words))
    assert (result.codewords != words).any(axis=1).sum() <= len(words) / 7


@pytest.mark.parametrize("rv", [1, 2])
def test_a_5g_block_decodes_from_a_later_redundancy_version_alone(rv):
    block = rs.nr.TransportBlock(672, 1512)
    bits = block.random_bits(3, 0)
    result = block.decode(4 - 8.0 * block.encode(bits, rv), rv)
    assert result.valid.all()
    np.testing.assert_array_equal(result.bits, bits)


@given(seed=st.integers(0, 999), share=st.floats(0.2, 0.6))
def test_stopping_sets_are_those_that_plain_peeling_leaves(seed, share):
    code = named_code("ccsds-tc-128-64")
    H, erased = code.H.toarray(), np.random.default_rng(seed).random(code.n) < share
    values = np.where(erased, np.float32(np.nan if seed % 2 else 0), np.float32(-2))[None]
    while (filled := erased & H[H @ erased.astype(int) == 1].any(axis=0)).any():
        erased &= ~filled
    found = probe_of(code).evidence.has_stopping_set(values, code.info_positions)
    assert found.tolist() == [erased[code.info_positions].any()]
