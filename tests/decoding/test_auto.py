"""Decoder.auto, and how Decoder.best builds on it."""

import numpy as np
import pytest
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.channel.fading import rayleigh_llr
from reldec_sdr.policy import priority_policy

FAMILIES = [
    ("ab-500", 1.7, 1000),
    ("wran-384-256", 2.6, 1500),
    ("wifi-648-324", 1.4, 800),
    ("wimax-576-432-a", 2.8, 800),
    ("ccsds-tc-128-64", 2.8, 2000),
    ("nr-bg2-z10", 0.7, 1000),
    ("ccsds-ar4ja-2048-1024", 1.1, 250),
]


@pytest.mark.parametrize(("name", "ebn0_db", "frames"), FAMILIES)
def test_each_profile_loses_no_more_than_those_it_builds_on(name, ebn0_db, frames):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, frames)
    lost = {
        name: frame_errors(rs.make_decoder(code, name).decode(llr), bits)
        for name in ("learned", "fast", "auto", "best")
    }
    assert 0 < 2 * lost["auto"] < lost["fast"]
    assert lost["auto"] <= 1.03 * lost["learned"] + 1
    assert lost["best"] <= lost["auto"]


@pytest.mark.parametrize("name", [*(name for name, _, _ in FAMILIES), "nr-bg1-z16-punctured"])
def test_noise_is_spared_the_guesses(name):
    # On short codes of low rate, a frame that the search can rescue often looks no better than noise does.
    most = {"ccsds-tc-128-64": 0.08, "nr-bg2-z10": 0.3, "nr-bg1-z16-punctured": 0.05}.get(name, 0.025)
    code = named_code(name)
    noise = np.random.default_rng(0).normal(0, 7, (400, code.n))
    result = rs.Decoder.auto(code).decode(noise)
    assert np.mean(result.unsent > 0) < most


def test_a_fading_signal_is_not_taken_for_noise():
    code, rng = named_code("wifi-648-324"), np.random.default_rng(0)
    llr = rayleigh_llr(code.encode(code.random_bits(600, rng)), 3.2, code.rate, rng, block_symbols=1)
    failed = ~rs.Decoder.fast(code).decode(llr).valid
    assert failed.sum() > 20
    assert np.mean(rs.Decoder.auto(code).decode(llr[failed]).iterations > 50) > 0.9


def test_frames_that_fast_decodes_are_left_as_they_are():
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 2.5, 200)
    auto, fast = rs.Decoder.auto(code), rs.Decoder.fast(code).decode(llr, posteriors=True)
    assert_same_results(fast, auto.first_stage().decode(llr, posteriors=True))
    assert_same_results(fast, auto.decode(llr[fast.valid], posteriors=True), fast.valid)


def test_a_failed_frame_gives_the_same_result_alone():
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 2, 200)
    decoder = rs.Decoder.auto(code, threads=2)
    batch = decoder.decode(1e5 * llr)
    assert (batch.valid & (batch.iterations > 50)).any()
    for row, frame in enumerate(1e5 * llr):
        assert_same_results(batch, decoder.decode(frame), row)


def test_the_second_stage_takes_a_policy_and_a_rule():
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 2, 100)
    shipped = rs.Decoder.auto(code)
    others = shipped.with_policy(priority_policy()), rs.Decoder.auto(code, rule="offset-min-sum")
    assert others[0].policy is priority_policy() and others[0].with_policy(None).policy is rs.default_policy()
    for other in others:
        assert (other.decode(llr).messages != shipped.decode(llr).messages).any()


@pytest.mark.parametrize("name", ["fast", "auto", "best"])
@pytest.mark.parametrize(("code", "ebn0_db"), [("wifi-648-324", 2), ("wimax-576-480", 4), ("nr-bg2-z10", 2)])
def test_making_bits_more_reliable_never_hurts(name, code, ebn0_db):
    code = named_code(code)
    bits, llr = noisy_frames(code, ebn0_db, 300)
    decoder, truth = rs.make_decoder(code, name), 1 - 2.0 * code.encode(bits)
    before = frame_errors(decoder.decode(llr), bits)
    for share in (0.1, 0.25, 0.4, 0.6, 0.75, 0.85, 0.95):
        for size in (12, 30, 1e3, 1e12, np.inf):
            for known in (
                np.arange(code.n) < share * code.n,
                np.random.default_rng(0).random(code.n) < share,
            ):
                surer = np.where(known, truth * np.maximum(size, np.abs(llr)), llr)
                assert frame_errors(decoder.decode(surer), bits) <= before, (share, size)
