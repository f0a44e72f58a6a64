import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.modem.estimation import Smoother

PILOTS = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(0, 4, 64))


def receive(esn0_db, gain, frames=4000):
    noise = np.random.default_rng(1).standard_normal((frames, 128)).view(complex)
    return (gain * (PILOTS + noise * np.sqrt(10 ** (-esn0_db / 10) / 2))).astype(np.complex64)


@pytest.mark.parametrize("gain", [1e-25j, 0.6 - 0.8j, -1e25])
@pytest.mark.parametrize("esn0_db", [-3, 0, 6, 15])
def test_bias_is_under_a_quarter_of_a_db_at_any_gain(esn0_db, gain):
    estimate = rs.estimate_channel(receive(esn0_db, gain), PILOTS)
    assert abs(estimate.esn0_db.mean() - esn0_db) < 0.25
    assert abs(10 * np.log10(np.mean(10 ** (estimate.esn0_db / 10))) - esn0_db) < 0.25
    assert estimate.gain.mean() / gain == pytest.approx(1, abs=0.01)
    assert estimate.noise_variance.mean() / abs(gain) ** 2 == pytest.approx(10 ** (-esn0_db / 10), rel=0.01)


def test_one_frame_gives_scalars_and_counts_the_pilots_energy():
    estimate = rs.estimate_channel(list(receive(20, 1, frames=1)[0]), 4 * PILOTS)
    assert isinstance(estimate.gain, complex) and isinstance(estimate.esn0_db, float)
    assert estimate.gain == pytest.approx(0.25, abs=0.01)
    assert estimate.esn0_db == pytest.approx(20, abs=1.5)


@pytest.mark.parametrize(("scale", "esn0_db"), [(2j, 60), (0, -60), (np.nan, -60)])
def test_noiseless_and_silent_input_stay_finite(scale, esn0_db):
    estimate = rs.estimate_channel(scale * PILOTS, PILOTS)
    assert estimate.esn0_db == pytest.approx(esn0_db, abs=0.1)
    assert estimate.noise_variance > 0 and np.isfinite(estimate.gain)


@pytest.mark.parametrize(
    ("received", "pilots", "cause"),
    [
        (np.ones(8), np.ones(9), "must match"),
        ([1, 1], [1, 1], "at least 3"),
        (np.ones(8), np.zeros(8), "not all zero"),
        (["a"] * 8, np.ones(8), "must be numbers"),
        (1.0, 1.0, "must be numbers"),
    ],
)
def test_bad_input_names_the_cause(received, pilots, cause):
    with pytest.raises(ValueError, match=cause):
        rs.estimate_channel(received, pilots)


def test_smoothing_steadies_the_snr_and_leaves_the_gain_even_as_its_phase_turns():
    turns = np.exp(1j * np.arange(4000))[:, np.newaxis]
    raw = rs.estimate_channel(receive(3, 1) * turns, PILOTS)
    smooth = Smoother(0.9).update(raw)
    assert smooth.esn0_db.std() < 0.35 * raw.esn0_db.std()
    assert smooth.esn0_db.mean() == pytest.approx(3, abs=0.1)
    assert smooth.esn0_db[0] == pytest.approx(raw.esn0_db[0])
    assert np.array_equal(smooth.gain, raw.gain)
