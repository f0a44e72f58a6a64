import numpy as np
import pytest
from scipy import stats

from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.kernels import supported_simd_levels
from reldec_sdr.kernels.signal.noise import normal


def test_the_tails_are_gaussian():
    edges, batches, size = np.array([1, 2, 3, 4, 4.5, 5]), 25, 4_000_000
    above, below = np.zeros((2, len(edges)))
    for key in range(batches):
        samples = normal(key, (size,))
        far = samples[np.abs(samples) > 1]
        above += [(far > edge).sum() for edge in edges]
        below += [(far < -edge).sum() for edge in edges]
    expected = stats.norm.sf(edges) * batches * size
    assert np.abs((np.stack([above, below]) - expected) / np.sqrt(expected)).max() < 4


def test_samples_are_normal_and_uncorrelated():
    samples = normal(7, (200_000,)).astype(float)
    assert stats.kstest(samples, "norm").pvalue > 0.001
    for values in (samples, samples**2 - 1):
        for lag in (1, 2, 16, 32):
            assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 0.01
    assert abs(np.corrcoef(samples, normal(8, (200_000,)))[0, 1]) < 0.01


@pytest.mark.parametrize("level", supported_simd_levels())
def test_a_stream_depends_on_its_key_alone(level, monkeypatch):
    whole = normal(3, (1000,))
    monkeypatch.setenv("RELDEC_SIMD", level)
    for count in (0, 1, 31, 33, 999):
        np.testing.assert_array_equal(normal(3, (count,)), whole[:count])


def test_awgn_llrs_have_the_mean_and_variance_of_true_ones():
    sent = np.tile(np.uint8([0, 1, 1]), 100_001)
    signed = awgn_llr(sent, 3, 0.5, np.random.default_rng(0)) * (1 - 2.0 * sent)
    assert signed.mean() == pytest.approx(2 * 10**0.3, rel=0.01)
    assert signed.var() == pytest.approx(4 * 10**0.3, rel=0.01)
