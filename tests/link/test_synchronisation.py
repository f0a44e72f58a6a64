import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.kernels.signal.front_end import Conditioner
from reldec_sdr.link.frame_finder import FilteredFrameFinder
from reldec_sdr.modem.front_end import Resampler

WRAN = rs.FrameFormat("wran-384-256")
DELAY = 100.37


def matched_output(frame, count, *, gap=0, frequency=0.01, ppm=50, noise=0.05):
    """Random frames, and their raised-cosine pulses computed exactly at two samples a symbol."""
    rng = np.random.default_rng(1)
    frames = frame.build(rng.integers(0, 2, (count, frame.code.n)))
    symbols = np.pad(np.pad(frames, ((0, 0), (0, gap))).ravel(), 200)
    times = (np.arange(2 * len(symbols) - 500) - DELAY) / 2 * (1 + ppm * 1e-6)
    near = np.floor(times)[:, np.newaxis].astype(int) + np.arange(-8, 10)
    distance = times[:, np.newaxis] - near
    pulses = np.sinc(distance) * np.cos(0.35 * np.pi * distance) / (1 - (0.7 * distance) ** 2)
    samples = (symbols[near + 200] * pulses).sum(axis=1) * np.exp(2j * np.pi * frequency * times + 1j)
    return frames, samples + noise * rng.standard_normal(2 * len(samples)).view(complex)


def error_db(frame, found, sent):
    gain = rs.estimate_channel(found.symbols[frame.known_positions], frame.known_symbols).gain
    return 10 * np.log10(np.mean(np.abs(found.symbols / gain - sent) ** 2))


def test_interpolation_follows_a_tone():
    times = np.linspace(10, 50, 333)
    step = times[1] - times[0]
    tone = np.exp(2j * np.pi * 0.25 * np.arange(70)).astype(np.complex64)
    between = Resampler(4 * step, 4, Conditioner()).push(tone)[83 : 83 + len(times)]
    assert np.abs(between - np.exp(2j * np.pi * 0.25 * times)).max() < 0.02


@pytest.mark.parametrize("piece", [61, 1000, 10**6])
@pytest.mark.parametrize(("gap", "frequency", "scale"), [(0, 0.01, 1e-12), (333, -0.019, 1e12)])
def test_every_frame_is_found_once_however_the_stream_is_cut(piece, gap, frequency, scale):
    sent, samples = matched_output(WRAN, 6, gap=gap, frequency=frequency)
    synchroniser = FilteredFrameFinder(WRAN)
    found = [
        f for i in range(0, len(samples), piece) for f in synchroniser.push(scale * samples[i : i + piece])
    ]
    assert [f.start for f in found] == pytest.approx(
        DELAY + 2 * (448 + gap) * np.arange(6) / 1.00005, abs=0.2
    )
    assert [f.frequency_offset for f in found] == pytest.approx([frequency] * 6, abs=3e-5)
    assert max(error_db(WRAN, *pair) for pair in zip(found, sent, strict=True)) < -17


@pytest.mark.parametrize("ppm", [-150, 50])
def test_a_long_frame_follows_the_clock(ppm):
    frame = rs.FrameFormat("nr-bg1-z208", "qpsk")
    sent, samples = matched_output(frame, 2, ppm=ppm)
    found = FilteredFrameFinder(frame).push(samples)
    assert max(error_db(frame, *pair) for pair in zip(found, sent, strict=True)) < -17


def test_a_wide_search_finds_a_large_offset():
    found = FilteredFrameFinder(WRAN, max_frequency_offset=0.1).push(
        matched_output(WRAN, 3, frequency=0.09)[1]
    )
    assert [f.frequency_offset for f in found] == pytest.approx([0.09] * 3, abs=3e-5)


def test_lost_samples_cost_only_the_frame_they_were_in():
    sent, samples = matched_output(WRAN, 5)
    found = FilteredFrameFinder(WRAN).push(np.delete(samples, slice(1700, 1801)))
    assert [error_db(WRAN, *pair) < -17 for pair in zip(found, sent, strict=True)] == [1, 0, 1, 1, 1]


def test_noise_silence_a_tone_and_nan_hold_no_frame():
    noise = np.random.default_rng(2).standard_normal(600_000).view(complex)
    rubbish = [noise, np.zeros(5000), np.ones(5000), np.full(50, np.nan), [1e30], np.zeros(5000)]
    synchroniser = FilteredFrameFinder(WRAN)
    assert synchroniser.push(np.concatenate(rubbish)) == []
    assert len(synchroniser.push(matched_output(WRAN, 2, noise=0)[1])) == 2


def test_narrow_noise_and_another_signal_hold_no_frame():
    rng = np.random.default_rng(2)
    narrow = np.convolve(rng.standard_normal(400_000).view(complex), np.ones(8))
    other = (
        np.convolve(np.repeat(rng.choice([-1, 1, -1j, 1j], 100_000), 2), [0.5, 1, 0.5])
        + 0.02 * narrow[:200_002]
    )
    assert FilteredFrameFinder(WRAN).push(narrow) == FilteredFrameFinder(WRAN).push(other) == []


def test_lone_bursts_far_too_weak_to_decode_are_found():
    samples = matched_output(WRAN, 1, noise=0)[1]
    noise = 0.9 * np.random.default_rng(3).standard_normal((100, 2 * len(samples))).view(complex)
    assert sum(len(FilteredFrameFinder(WRAN).push(samples + each)) for each in noise) >= 80


def test_the_last_frame_of_a_stream_needs_few_symbols_after_it():
    samples = matched_output(WRAN, 2)[1][: int(DELAY) + 2 * (2 * 448 + 4)]
    assert len(FilteredFrameFinder(WRAN).push(samples)) == 2


def test_a_frame_without_enough_known_symbols_is_refused():
    with pytest.raises(ValueError, match="preamble of 16"):
        FilteredFrameFinder(rs.FrameFormat("wran-384-256", preamble=0, pilots=64))
