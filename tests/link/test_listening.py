"""The search rests on a steady background, and must still find each burst in it."""

import numpy as np
import pytest
from scipy import ndimage, signal
from support.air import BPSK, lost, receive, through_air, transmit

from reldec_sdr.channel import impairments
from reldec_sdr.modem.pulses import link_pulse

BURSTS = 12


def lone_bursts(offset=0.0):
    """Their bits and samples, with time between them for a background to be learned."""
    rng = np.random.default_rng(0)
    bits, samples = transmit(BPSK, BURSTS, gap=12)
    frames = samples[:-48].reshape(BURSTS, -1)
    stream = np.concatenate([np.r_[np.zeros(rng.integers(16_000, 20_000)), frame] for frame in frames])
    return bits, impairments.shift(stream.astype(np.complex64), offset / 4)


def other_qpsk(count):
    symbols = np.random.default_rng(2).choice([1, 1j, -1, -1j], count // 4 + 1)
    return 2 * signal.upfirdn(link_pulse(4, 0.35), symbols, 4)[:count]


def test_bursts_in_exact_silence_are_found():
    bits, samples = lone_bursts()
    assert lost(bits, receive(BPSK, samples)) == 0


@pytest.mark.parametrize("offset", [0, -0.47])
def test_weak_bursts_beside_a_strong_neighbour_are_found_in_pieces_of_any_size(offset):
    bits, samples = lone_bursts(offset)
    samples = through_air(samples, 2) + 3 * impairments.shift(other_qpsk(len(samples)), 1.5 / 4)
    whole, pieces = receive(BPSK, samples), receive(BPSK, samples, piece=777)
    assert lost(bits, whole) == 0 and np.array_equal(whole.start, pieces.start)


def test_weak_bursts_are_found_when_a_narrow_filter_and_a_gain_control_hide_their_power():
    bits, samples = lone_bursts()
    narrow = signal.oaconvolve(through_air(samples, 2), signal.firwin(129, 1.5 / 4), "same")
    assert lost(bits, receive(BPSK, narrow / ndimage.uniform_filter1d(abs(narrow) ** 2, 200) ** 0.5)) == 0


def test_bursts_are_found_in_the_pauses_of_a_like_signal():
    bits, samples = lone_bursts()
    samples = np.where(samples == 0, other_qpsk(len(samples)), samples)
    assert lost(bits, receive(BPSK, through_air(samples, 6))) == 0
