import hashlib

import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.modem.constellations import CONSTELLATIONS
from reldec_sdr.modem.modulation import demodulate, modulate


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_the_energy_is_one_and_the_nearest_points_differ_in_one_bit(name):
    points = CONSTELLATIONS[name].points
    distance = np.abs(points[:, np.newaxis] - points) + 9 * np.eye(len(points))
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert {bin(a ^ b).count("1") for a, b in np.argwhere(distance < 1.01 * distance.min())} == {1}


def test_qam_takes_signs_first_and_alternates_between_the_axes():
    assert modulate([0, 0, 0, 0, 1, 0, 0, 1], "16qam") * 10**0.5 == pytest.approx([1 + 1j, -1 + 3j])
    assert modulate([0] * 6 + [0, 1, 1, 0, 1, 1], "64qam") * 42**0.5 == pytest.approx([3 + 3j, 7 - 1j])


def test_labels_say_which_point_is_sent():
    ask = rs.Constellation([-3, -1, 1, 3], [2, 3, 1, 0])
    assert modulate([0, 0, 0, 1, 1, 0, 1, 1], ask) * 5**0.5 == pytest.approx([3, 1, -3, -1])


def test_the_interleaver_fills_the_first_bits_of_all_symbols_first():
    frame = rs.FrameFormat("array-3-5", "16qam")
    symbols, places = np.divmod(frame.bit_places, 4)
    assert symbols.tolist() == [bit % 7 for bit in range(25)]
    assert (places // 2).tolist() == [0] * 14 + [1] * 11
    assert len(set(frame.bit_places)) == 25 and set(places[:7]) == {0, 1}


@pytest.mark.parametrize(
    ("modulation", "digest"),
    [
        ("bpsk", "3fa7038a1478"),
        ("qpsk", "096291e92e02"),
        ("8psk", "bff3fff89023"),
        ("16qam", "582624a5a37c"),
        ("64qam", "0ab69289805b"),
    ],
)
def test_the_frames_on_the_air_are_fixed(modulation, digest):
    symbols = rs.FrameFormat("wran-384-256", modulation).build(np.arange(384) % 3 == 0)
    steps = np.round(symbols.view(np.float32) * 100).astype(np.int8)
    assert hashlib.sha256(steps.tobytes()).hexdigest()[:12] == digest


@pytest.mark.parametrize("modulation", [*CONSTELLATIONS, rs.Constellation(np.exp(0.19j * np.arange(32)))])
@pytest.mark.parametrize("name", ["array-3-5", "nr-bg1-z6-punctured"])
def test_a_frame_of_any_length_comes_back(name, modulation):
    frame = rs.FrameFormat(name, modulation)
    sent = frame.code.encode(frame.code.random_bits(3, 0))
    received = 2j * frame.build(sent)
    assert np.array_equal(frame.demap(received, 2j, 0.01) < 0, sent)
    assert np.array_equal(rs.AdaptiveDemapper(frame).demap_and_learn(received, 2j, 0.01) < 0, sent)


def test_llrs_are_finite_whatever_comes_in():
    llr = demodulate([0.3 + 0.3j, np.nan, 1e300, 1], "16qam", 0, [1, 1, 1, 0])
    assert np.isfinite(llr).all() and np.sign(llr).tolist() == [1] * 4 + [0] * 12


@pytest.mark.parametrize(
    ("points", "labels", "cause"),
    [
        ([1, 2, 3], None, "2, 4, 8"),
        (np.arange(512), None, "256"),
        ([1, np.nan], None, "finite"),
        ("ab", None, "complex numbers"),
        ([1, 1], None, "differ"),
        ([1, -1], [1, 1], "0 to 1 once"),
        ([1, -1], [[0], [1]], "0 to 1 once"),
    ],
)
def test_bad_constellations_are_refused(points, labels, cause):
    with pytest.raises(ValueError, match=cause):
        rs.Constellation(points, labels)
