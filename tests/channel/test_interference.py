import numpy as np
import pytest

from reldec_sdr.channel.interference import bursts, impulses, radar_pulses, static

SHAPE = (300, 400)


@pytest.mark.parametrize(
    ("model", "arguments", "share", "run"),
    [(impulses, (0.05,), 0.05, 1.05), (bursts, (0.1,), 0.1, 40), (radar_pulses, (4, 50), 0.08, 4)],
)
def test_the_share_hit_the_runs_and_the_power(model, arguments, share, run):
    samples = model(SHAPE, np.random.default_rng(0), *arguments, 13)
    is_hit = samples != 0
    assert samples.shape == SHAPE and samples.dtype == np.complex64
    assert is_hit.mean() == pytest.approx(share, rel=0.05)
    assert is_hit.sum() / (is_hit[:, 1:] > is_hit[:, :-1]).sum() == pytest.approx(run, rel=0.05)
    assert np.mean(np.abs(samples[is_hit]) ** 2) == pytest.approx(20, rel=0.05)
    assert abs(samples[is_hit].mean()) < 0.2


def test_static_has_a_level_that_is_normal_in_db():
    level_db = 20 * np.log10(np.abs(static(SHAPE, np.random.default_rng(0), 10, -6)))
    # The power of complex Gaussian noise, in dB, has a mean of -2.51 and a deviation of 5.57.
    assert (level_db.mean(), level_db.std()) == pytest.approx((-8.51, np.hypot(10, 5.57)), abs=0.1)


def test_a_share_over_one_is_refused():
    with pytest.raises(ValueError, match="share"):
        impulses(SHAPE, np.random.default_rng(0), 3, 15)
