import numpy as np
import pytest
from scipy.stats import ks_2samp

from reldec_sdr.channel.awgn import esn0_from_ebn0, noise_variance
from reldec_sdr.channel.fading import rayleigh_gains, rayleigh_llr
from reldec_sdr.modem.modulation import BITS_PER_SYMBOL, ONE_BIT_AN_AXIS, demodulate, modulate


@pytest.mark.parametrize("modulation", ONE_BIT_AN_AXIS)
def test_uncoded_error_rate_matches_theory(modulation):
    rng = np.random.default_rng(1)
    sent = rng.integers(0, 2, (2000, 101), dtype=np.uint8)
    llr = rayleigh_llr(sent, 10, 1, rng, modulation, block_symbols=1)
    assert np.mean((llr < 0) != sent) == pytest.approx((1 - np.sqrt(10 / 11)) / 2, rel=0.05)


@pytest.mark.parametrize("modulation", ONE_BIT_AN_AXIS)
def test_llrs_are_distributed_as_those_of_the_complex_channel(modulation):
    rng = np.random.default_rng(2)
    sent = rng.integers(0, 2, (20000, 2), dtype=np.uint8)
    symbols = modulate(sent, modulation)
    variance = noise_variance(esn0_from_ebn0(3, 0.5, BITS_PER_SYMBOL[modulation]))
    gains = rayleigh_gains((len(sent), 1), rng)
    received = gains * symbols + np.sqrt(variance) * rayleigh_gains(symbols.shape, rng)
    signs = 1 - 2.0 * sent
    long_way = demodulate(received, modulation, variance, gains) * signs
    direct = rayleigh_llr(sent, 3, 0.5, rng, modulation) * signs
    assert ks_2samp(long_way.sum(axis=1), direct.sum(axis=1)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("modulation", "block_symbols", "steps"),
    [("bpsk", 4, [4, 8]), ("qpsk", 3, [6]), ("bpsk", None, []), ("qpsk", 10**12, [])],
)
def test_a_gain_holds_for_one_block(modulation, block_symbols, steps):
    sent = np.zeros((50, 11), np.uint8)
    llr = rayleigh_llr(sent, 100, 1, np.random.default_rng(3), modulation, block_symbols)
    changes = np.abs(np.diff(np.log(llr), axis=1)).mean(axis=0) > 0.1
    assert (np.flatnonzero(changes) + 1).tolist() == steps


def test_a_modulation_that_is_not_bpsk_on_each_axis_is_refused():
    with pytest.raises(ValueError, match="Choose from: bpsk, qpsk"):
        rayleigh_llr(np.zeros((1, 8), np.uint8), 3, 0.5, np.random.default_rng(0), "16qam")
