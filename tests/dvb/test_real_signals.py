"""The DVB-S2 receiver on what real senders, paths and radios do to a signal."""

from functools import cache

import numpy as np
import pytest
from support.dvb_air import mode_of, receive, shape, stream_of, through_air

from reldec_sdr.channel import impairments as air
from reldec_sdr.channel.phase_noise import CONSUMER_LNB, add_phase_noise
from reldec_sdr.dvb.code_aid import CANDIDATES, PATH_PHASES, WIDEST_STEP, Checks, draw_paths
from reldec_sdr.dvb.demodulator import Demodulator
from reldec_sdr.dvb.equaliser import better_taps, find_image
from reldec_sdr.dvb.modes import HEADER_SYMBOLS, PILOT_SYMBOLS, SYMBOLS_BETWEEN_PILOTS

APSK = mode_of("32apsk 4/5", "short")
DRIFT = 100 / 66e3**2  # 100 Hz a second at 33,000 symbols a second, in cycles a sample squared


@cache
def sent(mode, count=4):
    return stream_of([mode] * count)


@cache
def clean_frames(mode, count):
    return receive(shape(sent(mode, count)[1]))[1].frames


def lost_frames(mode, margin_db, samples):
    """Their numbers. Every other frame must be right."""
    frames = receive(through_air(samples, mode.threshold_db + margin_db), search=False)[1].frames
    expected = clean_frames(mode, len(frames))
    assert len(frames) == len(samples) // (2 * mode.symbols)
    assert all(frame.data == right.data for frame, right in zip(frames, expected, strict=True) if frame.valid)
    return [number for number, frame in enumerate(frames) if not frame.valid]


def with_outer_ring_at_one(mode):
    places, peak = np.arange(mode.symbols) - HEADER_SYMBOLS, np.abs(mode.constellation.points).max()
    is_known = (places < 0) | (places % (SYMBOLS_BETWEEN_PILOTS + PILOT_SYMBOLS) >= SYMBOLS_BETWEEN_PILOTS)
    return shape([frame * np.where(is_known, peak, 1) for frame in sent(mode)[1]])


@pytest.mark.parametrize("mode", [mode_of("32apsk 8/9", "short"), mode_of("64apsk 4/5")], ids=str)
def test_the_outer_ring_may_be_at_one(mode):
    assert lost_frames(mode, 0.8, with_outer_ring_at_one(mode)) == []


def test_a_dc_offset_that_settles_costs_no_frame():
    mode = mode_of("32apsk 3/4", "short")
    samples = shape(sent(mode, 16)[1])
    # From 23 dB over the signal to under the noise in 30,000 symbols.
    offset = 10 ** (23 / 20) * np.exp(-np.arange(len(samples)) / 12_000)
    assert lost_frames(mode, 3, samples + offset.astype(np.complex64)) == []


@pytest.mark.parametrize("drift", [DRIFT, -0.4 * DRIFT])
@pytest.mark.parametrize(
    "mode",
    [mode_of("qpsk 1/2"), mode_of("qpsk 2/3", pilots=False), mode_of("8psk 3/4", pilots=False)],
    ids=str,
)
def test_a_narrow_carrier_may_drift_from_the_first_frame_on(mode, drift):
    assert lost_frames(mode, 0.6, air.shift(shape(sent(mode)[1]), 0, drift)) == []


@pytest.mark.parametrize(
    ("mode", "margin_db", "change"),
    [
        (APSK, 1, lambda y: air.add_echo(y, 0.2, 6)),
        (APSK, 1.5, lambda y: air.add_echo(air.add_echo(y, 0.25j, 3), -0.15, 22)),
        (mode_of("qpsk 4/5", pilots=False), 0.5, lambda y: air.add_echo(y, 0.2, 6)),
        (mode_of("32apsk 4/5"), 1.1, lambda y: air.tube_amplifier(y, 6)),
        (mode_of("32apsk 4/5"), 0.9, lambda y: air.unbalance(y, 2, 10)),
        (mode_of("32apsk 4/5"), 0.9, lambda y: air.shift(air.unbalance(air.shift(y, 0.015), 2, 10), -0.015)),
    ],
    ids=["echo", "two echoes", "echo, no pilots", "amplifier", "sender's image", "radio's image"],
)
def test_distortion_is_learned_in_the_first_frame(mode, margin_db, change):
    assert lost_frames(mode, margin_db, change(shape(sent(mode)[1]))) == []


@pytest.mark.parametrize("order", [1, -1])
def test_what_one_sender_taught_does_not_harm_the_next(order):
    clean = shape(sent(APSK)[1])
    senders = [air.add_echo(with_outer_ring_at_one(APSK), 0.35, 4), clean, air.add_echo(clean, -0.3j, 9)]
    samples = through_air(np.concatenate(senders[::order]), APSK.threshold_db + 3)
    assert receive(samples, search=False)[0].status.valid_frames == 12


@pytest.mark.parametrize("margin_db", [-1, 1])
def test_a_clean_signal_is_left_alone(margin_db, monkeypatch):
    corrected, load = [], Demodulator._load

    def spy(self, rings):
        corrected.append(self.distortion.is_known or rings.turns is not None)
        load(self, rings)

    monkeypatch.setattr(Demodulator, "_load", spy)
    receive(through_air(shape(sent(APSK, 16)[1]), APSK.threshold_db + margin_db), search=False)
    assert len(corrected) >= 16 and not any(corrected)


def test_silence_shows_no_echo_and_no_image():
    silence = np.zeros(500, np.complex64)
    assert better_taps(None, silence, np.array([90]), np.ones((1, 300), np.complex64)) is None
    assert find_image(silence) is None


@pytest.mark.parametrize(
    ("mode", "margin_db"),
    [(mode_of("8psk 2/3"), 0.75), (mode_of("32apsk 5/6"), 0.6), (mode_of("8psk 3/5", pilots=False), 3)],
    ids=str,
)
def test_an_lnb_is_followed_at_one_and_a_half_million_symbols_a_second(mode, margin_db):
    samples = add_phase_noise(shape(sent(mode, 8)[1]), CONSUMER_LNB, 3e6, np.random.default_rng(0))
    assert lost_frames(mode, margin_db, samples) == []


def test_sum_product_is_exact_on_one_check():
    llr, checks = np.array([1.0, -2, 0.5, 0]), Checks(np.array([0, 4]), np.arange(4))
    odds, messages = np.exp(llr), np.ones(4, np.float32)
    for _ in range(2):
        checks.propagate(odds, messages)
        assert np.log(odds) == pytest.approx([1, -2, 0.5, 2 * np.arctanh(np.tanh(llr[:3] / 2).prod())], 1e-3)


def test_failing_checks_are_counted_for_each_candidate():
    rng = np.random.default_rng(0)
    bits, places = rng.integers(0, 2, (50, CANDIDATES), np.uint8), rng.integers(0, 50, (700, 7))
    bits[:, 5] = 1
    words = np.packbits(bits, axis=1, bitorder="little").view("<u8")[:, 0].astype(np.uint64)
    counts = Checks(7 * np.arange(701), places.ravel()).count_failing(words)
    assert np.array_equal(counts, (bits[places].sum(axis=1) % 2).sum(axis=0))


def test_paths_are_drawn_as_often_as_they_are_likely():
    likelihoods, steps = np.zeros((3, PATH_PHASES), np.float32), np.ones(2 * WIDEST_STEP + 1, np.float32)
    likelihoods[0, -1], likelihoods[1, [0, 2]], likelihoods[2, 3] = 1, [1, 3], 1
    paths = draw_paths(likelihoods, steps, np.random.default_rng(0).random((3, 4000), np.float32))
    assert (paths[0] == -1).all() and (paths[2] == 3).all()
    assert np.bincount(paths[1]) / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.03)
