import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.frames import frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.kernels.decoder.evidence import LOG2_FACTORS, Evidence

POINTS = [
    ("wran-384-256", 3),
    ("nr-bg2-z10", 1),
    ("nr-bg1-z8-punctured", 1.2),
    ("ccsds-ar4ja-2048-1024", 1.4),
    ("ccsds-c2-8160-7136", 3.8),
]


def factors(code, soft, llr):
    return (rs.calibrate(code, soft) / llr)[:, 0]


@pytest.mark.parametrize(("name", "ebn0_db"), POINTS)
@pytest.mark.parametrize("scale", [1e-6, 0.6, 1.6, 1e10])
def test_any_scale_comes_back_as_true_llrs(name, ebn0_db, scale):
    code = named_code(name)
    _, llr = noisy_frames(code, ebn0_db, 60_000 // code.n)
    np.testing.assert_allclose(factors(code, llr * scale, llr), 1, rtol=0.1)


@pytest.mark.parametrize(("name", "ebn0_db"), [*POINTS, ("wifi-648-324", -2), ("wifi-648-324", 14)])
def test_true_llrs_are_left_as_they_are(name, ebn0_db):
    code = named_code(name)
    _, llr = noisy_frames(code, ebn0_db, 60_000 // code.n)
    np.testing.assert_array_equal(rs.calibrate(code, llr), llr)


def test_true_llrs_of_fading_frames_keep_their_different_levels():
    code = named_code("wifi-648-324")
    llr = np.stack([noisy_frames(code, 1 + row % 5, 1, row)[1][0] for row in range(150)])
    assert np.mean(factors(code, llr, llr) == 1) > 0.95


@pytest.mark.parametrize("change", ["drift", "steps", "every frame"])
def test_a_changing_gain_is_followed(change):
    code = named_code("wifi-648-324")
    _, llr = noisy_frames(code, 1.8, 300)
    gain = {
        "drift": np.geomspace(1, 10, 300),
        "steps": np.repeat([1, 3, 1e-4, 1e7, 0.4, 1], 50),
        "every frame": 10 ** np.random.default_rng(0).uniform(-6, 10, 300),
    }[change]
    errors = np.abs(np.log(factors(code, llr * gain[:, None], llr)))
    assert errors.mean() < 0.1 and errors.max() < 0.45


def test_gaps_of_noise_at_the_level_of_the_bursts_do_not_pull_the_factor_down():
    code = named_code("wifi-648-324")
    _, llr = noisy_frames(code, 2, 200)
    is_gap = np.arange(200) % 10 > 0
    llr[is_gap] = np.random.default_rng(0).normal(0, 1.1 * llr.std(), llr[is_gap].shape)
    np.testing.assert_allclose(factors(code, 50 * llr, llr)[~is_gap], 1, rtol=0.15)


def test_a_stream_is_calibrated_from_its_first_frame():
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 3, 40)
    calibrator = rs.Calibrator(code)
    found = np.array(
        [calibrator.calibrate(-1e-3 * frame, positive_is_one=True)[0] / frame[0] for frame in llr]
    )
    assert abs(found[0] - 1) < 0.3 and np.abs(found[20:] - 1).max() < 0.1


def test_bytes_are_calibrated_too():
    code = named_code("wifi-648-324")
    _, llr = noisy_frames(code, 1.8, 100)
    soft = np.rint(9 * llr).clip(-128, 127).astype(np.int8)
    assert np.median(rs.calibrate(code, soft)[soft != 0] / soft[soft != 0]) == pytest.approx(1 / 9, rel=0.06)


@given(st.sampled_from([0, np.nan, np.inf, -np.inf, 3e38, 1e-44]), st.floats(0, 1), st.integers(0, 99))
def test_odd_values_keep_their_meaning(value, share, seed):
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 3, 3, seed)
    llr[np.random.default_rng(seed).random(llr.shape) <= share] = value
    found = rs.Calibrator(code).calibrate(llr)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(llr))
    assert (np.sign(found) == np.sign(llr))[np.abs(llr) > 1e-3].all()


def test_shapes_and_bad_input():
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 3, 2)
    assert rs.calibrate("wran-384-256", llr[0].tolist()).shape == (384,)
    assert rs.calibrate(code, llr[:0]).shape == (0, 384)
    with pytest.raises(ValueError, match="shape"):
        rs.calibrate(code, llr[:, 1:])
    with pytest.raises(ValueError, match="Calibrator of wran"):
        rs.Decoder(code).decode(llr, calibrator=rs.Calibrator("ab-500"))


@pytest.mark.parametrize("name", ["learned", "layered", "fast", "auto", "best"])
@pytest.mark.parametrize("scale", [1e-6, 0.6, 1e10])
def test_a_decoder_with_a_calibrator_does_as_well_as_on_true_llrs(name, scale):
    code = named_code("wran-384-256")
    bits, llr = noisy_frames(code, 2.4, 600)
    decoder = rs.make_decoder(code, name)
    errors = frame_errors(decoder.decode(llr * scale, calibrator=rs.Calibrator(code)), bits)
    assert errors <= 1.2 * frame_errors(decoder.decode(llr), bits) + 2


def test_the_kernel_gives_the_likelihood_of_the_parities():
    code = named_code("array-3-7")
    bits, llr = noisy_frames(code, 3, 4)
    leanings = np.tanh(llr[:, None] * 0.25 * 2 ** LOG2_FACTORS[:8, None] / 2)
    checks = np.split(code.H.indices, code.H.indptr[1:-1])
    alone = sum(np.log1p(leanings[..., columns].prod(axis=-1)) for columns in checks)
    evidence, scales, words = Evidence(code.H), np.full(4, 0.25, np.float32), code.encode(bits)
    np.testing.assert_allclose(evidence.likelihoods(llr, scales)[:, :8], alone, atol=0.02, rtol=0.05)
    exact = np.log1p(leanings * (1 - 2.0 * words[:, None])).sum(axis=-1)
    np.testing.assert_allclose(evidence.likelihoods(llr, scales, words)[:, :8], exact, rtol=0.01)


def test_two_checks_of_a_punctured_bit_count_as_their_sum():
    evidence = Evidence(rs.Code([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]]).H)
    llr = np.float32([[1.5, -2.5, 0, 3.1, -0.7]])
    expected = np.log1p(np.tanh(llr[llr != 0] * 2 ** LOG2_FACTORS[:8, None] / 2).prod(axis=1))
    np.testing.assert_allclose(evidence.likelihoods(llr, np.ones(1, np.float32))[0, :8], expected, atol=0.02)
