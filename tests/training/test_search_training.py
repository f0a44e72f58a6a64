"""Learning the choices of the search."""

from dataclasses import replace

import numpy as np
import pytest
from support.frames import frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.decoding.search import EFFORTS
from reldec_sdr.kernels.decoder.search import WHETHER_TO_GO_ON
from reldec_sdr.training.frames import simulated
from reldec_sdr.training.losses import summarise_lost_frames
from reldec_sdr.training.search import network, shipped
from reldec_sdr.training.search.fitting import fit_search
from reldec_sdr.training.search.lessons import Lessons, failed_frames, practise

CODE = named_code("ft8")
SHIPPED = rs.default_policy()


def poor_networks():
    """Random choices of bits and lanes."""
    rng = np.random.default_rng(0)
    return np.stack([network.random_weights(rng), network.random_weights(rng), *SHIPPED.search[2:]])


def lost_with(networks):
    bits, llr = noisy_frames(CODE, 2.3, 4000)
    return frame_errors(rs.Decoder.auto(CODE, policy=replace(SHIPPED, search=networks)).decode(llr), bits)


@pytest.mark.parametrize("options", [1, 16])
def test_the_gradient_is_that_of_the_loss(options):
    rng = np.random.default_rng(0)
    lessons = Lessons(rng.normal(size=(50, options, 16)), rng.random((50, options)))
    weights, step = network.random_weights(rng).astype(float), 1e-7 * rng.normal(size=(16, 18))
    change = (network.losses(weights + step, lessons) - network.losses(weights, lessons)).mean()
    assert change == pytest.approx((network.gradient(weights, lessons) * step).sum(), rel=1e-4)


def test_the_kernel_gives_up_where_the_plain_network_says_so():
    frames = failed_frames(CODE, simulated(CODE, 0, False, np.random.default_rng(0)), 60, 1000)
    effort = replace(EFFORTS["auto"], rounds=1)
    features = practise(CODE, SHIPPED.search, effort, frames)[WHETHER_TO_GO_ON].features[:, 0]
    weights = SHIPPED.search[WHETHER_TO_GO_ON]
    hope = np.maximum(features @ weights[:, :-2].T + weights[:, -2], 0) @ weights[:, -1]
    searched = rs.Decoder.auto(CODE).decode(frames[0]).unsent > 0
    np.testing.assert_array_equal(searched, hope >= effort.least_hope)
    assert 0 < searched.sum() < len(searched)


def test_fitting_mends_poor_choices_and_leaves_the_bars_alone():
    rng, poor = np.random.default_rng(1), poor_networks()
    fitted, failures = fit_search(poor, CODE, simulated(CODE, 2.3, False, rng), 500, 50_000, rng)
    assert failures == 500
    assert lost_with(fitted) < 0.7 * lost_with(poor)
    np.testing.assert_array_equal(fitted[2:], SHIPPED.search[2:])


@pytest.mark.recipes
def test_the_shipped_recipe_in_small_serves_a_code_that_it_never_saw(monkeypatch):
    small = {"_BUILT_IN": {"ccsds-tc-256-128": (1.6, 2.6)}, "_MADE": shipped._MADE[:1], "_MOST_FRAMES": 40}
    for name, value in (small | {"_META_ITERATIONS": 5, "_PRACTICE_ROUNDS": 2}).items():
        monkeypatch.setattr(shipped, name, value)
    networks, record = shipped.train_shipped_search()
    assert record["method"] == "am-reldec" and len(record["codes"]) == 2
    assert lost_with(networks) < 0.7 * lost_with(poor_networks())


def test_training_gives_a_search_by_default_and_the_same_schedule_without():
    trained, again, plain = (rs.train(CODE, 2, frames=300, search=each) for each in (None, True, False))
    assert trained.training["search_frames"] == 100
    assert plain.search is None and trained.schedule_digest == plain.digest != trained.digest == again.digest
    assert rs.Decoder(CODE, policy=trained).settings() == rs.Decoder(CODE, policy=plain).settings()
    assert rs.Decoder.auto(CODE, policy=trained).settings() != rs.Decoder.auto(CODE, policy=plain).settings()
    with pytest.raises(ValueError, match="together with"):
        rs.train(CODE, state="hard", search=True)


def test_frames_that_never_fail_leave_the_shipped_search():
    trained = rs.train(CODE, 12, frames=30)
    assert trained.training["search_frames"] == 0
    np.testing.assert_array_equal(trained.search, SHIPPED.search)


def test_recorded_frames_train_and_adapt_the_search():
    bits, llr = noisy_frames(CODE, 1.8, 1500, seed=3)
    assert rs.train(CODE, llr=llr, codewords=bits).training["search_frames"] > 200
    poor = replace(SHIPPED, search=poor_networks())
    adapted = rs.adapt(poor, CODE, llr=llr, codewords=bits)
    assert lost_with(adapted.search) < 0.7 * lost_with(poor.search)
    assert rs.adapt(replace(SHIPPED, search=None), CODE, 2).search is None


def test_the_verdict_tells_a_worse_policy_from_chance():
    worse = rs.count_lost_frames(CODE, replace(SHIPPED, search=poor_networks()), 2.3, 4000)
    assert worse[0].lost["shipped"] < worse[0].lost["policy"] < worse[0].lost["sum-product"]
    assert summarise_lost_frames(worse).endswith("The shipped one is better; keep to it.")
    for theirs, own, both, verdict in [
        (100, 92, 80, "alike"),
        (100, 70, 60, "Yours is"),
        (5, 5, 5, "alike"),
    ]:
        point = rs.LostFrames(3, 1000, {"sum-product": 300, "shipped": theirs, "policy": own}, both)
        assert verdict in summarise_lost_frames([point])
    assert "too strong" in summarise_lost_frames(rs.count_lost_frames(CODE, SHIPPED, 12, 100))
