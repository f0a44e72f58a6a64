import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from reldec_sdr.channel.awgn import complex_noise
from reldec_sdr.channel.binary import bec_llr, bsc_llr
from reldec_sdr.channel.mapping import MODULATIONS, as_modulation
from reldec_sdr.channel.theory import Theory, binary_limit
from reldec_sdr.modem.modulation import demodulate, modulate


def through_noise(name, esn0_db, symbols, seed=0):
    modulation, rng, noise = as_modulation(name), np.random.default_rng(seed), 10 ** (-esn0_db / 10)
    bits = rng.integers(0, 2, (2, symbols * modulation.bits_per_symbol), np.uint8)
    received = modulation.symbols(bits) + complex_noise((2, symbols), noise, rng)
    return bits, received, modulation.llrs(received, np.full(received.shape, 1 / noise, np.float32))


@given(st.sampled_from(["bpsk", "qpsk", "8psk", "16qam", "64qam", "32apsk-4-5"]), st.floats(-5, 25))
def test_symbols_and_llrs_are_the_modems(name, esn0_db):
    bits, received, llr = through_noise(name, esn0_db, 50)
    np.testing.assert_allclose(as_modulation(name).symbols(bits), modulate(bits, name), atol=1e-6)
    np.testing.assert_allclose(llr, demodulate(received, name, 10 ** (-esn0_db / 10)), rtol=1e-3, atol=1e-3)


def test_1024qam_has_the_labels_of_5g():
    bits = np.random.default_rng(0).integers(0, 2, (1, 5000), np.uint8)
    s = 1 - 2.0 * bits.reshape(-1, 5, 2).transpose(1, 0, 2)
    parts = s[0] * (16 - s[1] * (8 - s[2] * (4 - s[3] * (2 - s[4])))) / np.sqrt(682)
    np.testing.assert_allclose(as_modulation("1024qam").symbols(bits)[0], parts @ [1, 1j], atol=1e-6)


@pytest.mark.parametrize("name", MODULATIONS)
def test_the_uncoded_curve_is_what_hard_decisions_give(name):
    modulation = as_modulation(name)
    esn0_db = 3 * modulation.bits_per_symbol
    bits, _, llr = through_noise(name, esn0_db, 30_000)
    assert Theory(modulation).uncoded_ber(esn0_db) == pytest.approx(np.mean((llr < 0) != bits), rel=0.07)


@pytest.mark.parametrize("ebn0_db", [0, 8, 15])
def test_uncoded_16qam_follows_its_closed_form(ebn0_db):
    ebn0, esn0_db = 10 ** (ebn0_db / 10), ebn0_db + 10 * np.log10(4)
    steps, weights = np.array([1, 3, 5]) * np.sqrt(0.8 * ebn0), np.array([3, 2, -1]) / 4
    faded = (1 - steps / np.sqrt(2 + steps**2)) / 2
    for fades, chances in [(False, ndtr(-steps)), (True, faded)]:
        theory = Theory(as_modulation("16qam"), fades)
        assert theory.uncoded_ber(esn0_db) == pytest.approx(weights @ chances, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "rate", "fades", "ebn0_db"),
    [("bpsk", 1 / 2, False, 0.187), ("qpsk", 1 / 3, False, -0.495), ("bpsk", 1 / 2, True, 1.83)],
)
def test_capacity_limits_are_the_textbooks(name, rate, fades, ebn0_db):
    theory = Theory(as_modulation(name), fades)
    limit = theory.limit_esn0_db(rate) - 10 * np.log10(rate * theory.modulation.bits_per_symbol)
    assert limit == pytest.approx(ebn0_db, abs=0.005)
    assert theory.limit_esn0_db(1) is None


@pytest.mark.parametrize("name", ["8psk", "16qam", "16apsk-2-3"])
def test_capacity_is_the_information_of_simulated_symbols(name):
    bits, received, _ = through_noise(name, 8, 20_000)
    points, noise = as_modulation(name).constellation().points, 10**-0.8
    likelihoods = np.exp(-(np.abs(received[..., None] - points) ** 2) / noise).mean(axis=-1)
    own = np.exp(-(np.abs(received - modulate(bits, name)) ** 2) / noise)
    assert Theory(as_modulation(name)).capacity(8) == pytest.approx(
        np.log2(own / likelihoods).mean(), abs=0.02
    )


def test_hits_cost_their_share_of_the_capacity():
    assert Theory(as_modulation("qpsk"), hit_share=0.25, hit_power=1e6).capacity(30) == pytest.approx(
        1.5, 1e-3
    )


def test_outage_with_one_gain_is_the_chance_of_a_fade_below_the_limit_and_falls_with_more_gains():
    bpsk = as_modulation("bpsk")
    theory, margin = Theory(bpsk, fades=True), 10 ** ((Theory(bpsk).limit_esn0_db(0.5) - 10) / 10)
    assert theory.outage(10, 0.5, 1) == pytest.approx(1 - np.exp(-margin), rel=0.01)
    assert theory.outage(10, 0.5, 4) < theory.outage(10, 0.5, 1) / 20


def test_the_binary_channels_have_their_limits_rates_and_llrs():
    assert (binary_limit("bsc", 0.5), binary_limit("bec", 0.75)) == pytest.approx((0.110028, 0.25), 1e-5)
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (999, 301), np.uint8)
    flipped, erased = bsc_llr(sent, 0.1, rng), bec_llr(sent, 0.3, rng)
    assert np.mean((flipped < 0) != sent) == pytest.approx(0.1, rel=0.02)
    np.testing.assert_allclose(np.abs(flipped), np.log(9), rtol=1e-6)
    assert np.mean(erased == 0) == pytest.approx(0.3, rel=0.02)
    assert ((erased < 0) == sent)[erased != 0].all() and not bec_llr(sent, 1, rng).any()
