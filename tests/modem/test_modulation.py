import numpy as np
import pytest

from reldec_sdr.modem.modulation import demodulate, modulate


def test_bpsk_sends_zero_as_plus_one():
    symbols = modulate([[0, 1, 1]], "bpsk")
    assert symbols.dtype == np.complex64
    assert symbols.tolist() == [[1, -1, -1]]


def test_qpsk_puts_the_first_bit_on_i_and_pads_with_zero():
    expected = np.array([1 + 1j, -1 + 1j, 1 - 1j, -1 + 1j]) / np.sqrt(2)
    np.testing.assert_allclose(modulate([0, 0, 1, 0, 0, 1, 1], "qpsk"), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("modulation", "width"), [("bpsk", 1), ("qpsk", 2), ("8psk", 3), ("16qam", 4), ("64qam", 6)]
)
def test_llrs_equal_the_log_ratio_of_likelihoods(modulation, width):
    rng = np.random.default_rng(0)
    received = rng.normal(size=(3, 5)) + 1j * rng.normal(size=(3, 5))
    gain, variance = np.array([[0.5j], [1], [-1 + 1j]]), np.array([[0.5], [1], [2]])
    labels = np.array(list(np.ndindex(*[2] * width)))
    points = modulate(labels, modulation)[:, 0]
    likelihood = np.exp(-(np.abs(received[..., None] - gain[..., None] * points) ** 2) / variance[..., None])
    expected = np.log((likelihood @ (1 - labels)) / (likelihood @ labels)).reshape(3, -1)
    llr = demodulate(received, modulation, variance, gain)
    assert llr.dtype == np.float32
    np.testing.assert_allclose(llr, expected, rtol=1e-4, atol=1e-5)


def test_llrs_are_finite_whatever_comes_in():
    llr = demodulate([1, -1, 0, np.nan, 1e300], "bpsk", 0)
    assert np.isfinite(llr).all()
    assert np.sign(llr).tolist() == [1, -1, 0, 0, 1]


def test_llrs_do_not_depend_on_the_signal_level():
    weak = demodulate(np.complex64([1e-25]), "bpsk", 1e-50, np.complex64(1e-25))
    np.testing.assert_allclose(weak, [4], rtol=1e-5)


def test_no_frames_give_no_llrs():
    assert demodulate(modulate(np.zeros((0, 6), np.uint8), "qpsk"), "qpsk", 1).shape == (0, 6)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="did you mean 'qpsk'"):
        modulate([0], "qspk")
    with pytest.raises(ValueError, match="0 and 1"):
        modulate([0, 2], "bpsk")
    with pytest.raises(ValueError, match="noise_variance"):
        demodulate([1], "bpsk", -1)
