import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp
from support.interference import WIFI, Air, clicks, one_burst, share_of_hits

import reldec_sdr as rs
from reldec_sdr.channel.interference import impulses, radar_pulses
from reldec_sdr.kernels import supported_simd_levels
from reldec_sdr.modem.channel_table import WIDTHS
from reldec_sdr.modem.constellations import CONSTELLATIONS
from reldec_sdr.modem.modulation import demodulate

FRAME = rs.FrameFormat(WIFI)
WATERFALL_DB = {"bpsk": 1.5, "qpsk": 1.5, "8psk": 3.1, "16qam": 4, "64qam": 6.7}


def reference_llrs(log_density, width):
    """From (..., symbols, points)."""
    ones = np.arange(2**width) >> np.arange(width)[::-1, np.newaxis] & 1
    llr = [logsumexp(log_density[..., b == 0], -1) - logsumexp(log_density[..., b == 1], -1) for b in ones]
    return np.stack(llr, -1).reshape(*log_density.shape[:-2], -1)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 8), st.floats(-10, 40), st.integers(0, 1100))
def test_any_labelled_points_get_exact_llrs(width, esn0_db, count):
    rng, size, variance = np.random.default_rng(count), 2**width, 10 ** (-esn0_db / 10)
    constellation = rs.Constellation(rng.normal(size=2 * size).view(complex), rng.permutation(size))
    received = rng.normal(size=2 * count + 2).view(complex)
    distance = np.abs(received[:, np.newaxis] - 2j * constellation.points.astype(complex)) ** 2 / variance
    expected, llr = reference_llrs(-distance, width), demodulate(received, constellation, variance, 2j)
    is_certain = np.abs(expected) > 60
    np.testing.assert_allclose(llr[~is_certain], expected[~is_certain], atol=2e-3 + 2e-6 * distance.max())
    np.testing.assert_allclose(llr[is_certain], expected[is_certain], rtol=0.05)


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_a_table_gives_the_llrs_of_its_mixture(modulation):
    # With so few symbols, the gain and N0 given are not refitted.
    frame, rng = rs.FrameFormat("array-3-5", modulation, 2, 2), np.random.default_rng(0)
    row = rng.dirichlet(np.ones(8))
    received = rng.normal(size=(20, 2 * frame.symbols)).view(complex) * 2
    d = (
        np.abs(received[:, frame.data_positions, None] - 2j * frame.constellation.points)[..., None] ** 2
        / 0.1
    )
    density = np.exp(-d / WIDTHS[:7]) @ (row / WIDTHS)[:7] + row[7] * 256 / (256 + d[..., 0]) ** 2
    expected = reference_llrs(np.log(density), frame.bits_per_symbol)[:, frame.bit_places]
    llr = rs.AdaptiveDemapper(frame, rs.ChannelTable([row] * 8)).demap(received, 2j, 0.1)
    np.testing.assert_allclose(llr, expected * (1 - 2.0 * frame.scrambler), atol=2e-3)


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_in_gaussian_noise_a_table_loses_nothing_that_matters(modulation):
    air = Air.make(rs.FrameFormat(WIFI, modulation), 100, WATERFALL_DB[modulation])
    plain = air.frame.demap(*air.estimated)
    exact = rs.AdaptiveDemapper(air.frame, "gaussian").demap(*air.estimated)
    np.testing.assert_allclose(exact, plain, rtol=1e-3, atol=1e-3)
    # 0.05 dB is about 0.003 bits.
    assert (
        air.doubt(rs.AdaptiveDemapper(air.frame).demap_and_learn(*air.estimated)) < air.doubt(plain) + 0.002
    )


@pytest.mark.parametrize(
    ("modulation", "ebn0_db", "interference"),
    [
        ("bpsk", 2.6, clicks),
        ("bpsk", 3.1, one_burst),
        ("qpsk", 4, lambda shape, rng: impulses(shape, rng, 0.01, 40)),
        ("8psk", 5.5, one_burst),
        ("16qam", 6.5, clicks),
        ("64qam", 11, one_burst),
    ],
)
def test_frames_survive_interference_that_gaussian_llrs_do_not(modulation, ebn0_db, interference):
    air = Air.make(rs.FrameFormat(WIFI, modulation), 300, ebn0_db, interference)
    assert air.errors(air.frame.demap(*air.estimated)) > 150
    assert air.errors(rs.AdaptiveDemapper(air.frame).demap_and_learn(*air.estimated)) <= 3


def test_adapting_gains_on_a_kind_of_noise_left_out_of_training():
    frame = rs.FrameFormat(WIFI, "16qam")
    air = Air.make(frame, 150, 8, lambda shape, rng: radar_pulses(shape, rng, 2, 10, 0))
    fixed, adaptive = rs.AdaptiveDemapper(frame, adapt=False), rs.AdaptiveDemapper(frame)
    before = air.doubt(fixed.demap_and_learn(*air.estimated))
    adaptive.demap_and_learn(*air.estimated)
    assert air.doubt(adaptive.demap(*air.estimated)) < before - 0.02
    assert fixed.table is rs.load_channel_table()


@pytest.mark.parametrize("modulation", ["bpsk", "64qam"])
def test_it_learns_from_the_pilots_while_no_frame_decodes(modulation):
    air = Air.make(rs.FrameFormat(WIFI, modulation), 60, 5, lambda shape, rng: impulses(shape, rng, 0.1, 20))
    demapper = rs.AdaptiveDemapper(air.frame)
    demapper.learn(*air.estimated, 1 - air.sent, False)
    assert share_of_hits(demapper.table) == pytest.approx(0.1, abs=0.025)


def test_it_learns_from_the_frames_that_decode():
    def on_data_alone(shape, rng):
        return clicks(shape, rng) * np.isin(np.arange(shape[1]), FRAME.data_positions)

    demapper = rs.AdaptiveDemapper(FRAME)
    demapper.demap_and_learn(*Air.make(FRAME, 75, 4, on_data_alone).estimated)
    assert share_of_hits(demapper.table) == pytest.approx(0.026, abs=0.006)


@pytest.mark.parametrize(("options", "least", "most"), [({}, 0, 0.001), ({"memory": None}, 0.007, 0.013)])
def test_it_forgets_interference_that_has_left(options, least, most):
    demapper = rs.AdaptiveDemapper(FRAME, **options)
    demapper.demap_and_learn(*Air.make(FRAME, 100, 4, clicks).estimated)
    assert share_of_hits(demapper.table) > 0.02
    demapper.demap_and_learn(*Air.make(FRAME, 200, 4).estimated)
    assert least < share_of_hits(demapper.table) < most


@pytest.mark.parametrize("scale", [2.0**-80, 2.0**80])
def test_the_level_of_the_signal_does_not_matter(scale):
    air, demapper = Air.make(FRAME, 5, 3, clicks), rs.AdaptiveDemapper(FRAME)
    scaled = air._replace(received=air.received * np.float32(scale))
    np.testing.assert_allclose(demapper.demap(*scaled.estimated), demapper.demap(*air.estimated), atol=0.01)


@pytest.mark.parametrize("table", [None, "gaussian"])
@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_symbols_that_say_nothing_are_erasures_and_teach_nothing(table, modulation):
    frame = rs.FrameFormat(WIFI, modulation)
    sent = WIFI.encode(WIFI.random_bits(4, 0))
    received, demapper = frame.build(sent), rs.AdaptiveDemapper(frame, table)
    received[0, frame.data_positions[:4]] = 0, np.nan, np.inf, 1e30
    received[2], received[3] = 0, np.nan
    llr = demapper.demap_and_learn(received, [1, 1, 0, np.nan], [0, 0, 0, np.nan])
    expected = 1 - 2.0 * sent
    expected[0, frame.bit_places < 4 * frame.bits_per_symbol] = expected[2:] = 0
    assert np.isfinite(llr).all() and np.array_equal(np.sign(llr), expected)
    assert table or demapper.table.weights[7, 7] <= rs.load_channel_table().weights[7, 7] + 1e-4
    assert demapper.demap(received[:0], [], []).shape == (0, WIFI.n)


def test_every_instruction_set_gives_the_same_llrs_and_table(monkeypatch):
    air, results = Air.make(rs.FrameFormat(WIFI, "8psk"), 40, 5, clicks), set()
    for level in supported_simd_levels():
        monkeypatch.setenv("RELDEC_SIMD", level)
        demapper = rs.AdaptiveDemapper(air.frame)
        demapper.learn(*air.estimated, air.sent, True)
        results.add(demapper.demap(*air.estimated).tobytes() + demapper.table.to_bytes())
    assert len(results) == 1


def test_bad_arguments_are_named():
    air, demapper = Air.make(FRAME, 3, 3), rs.AdaptiveDemapper(FRAME)
    for call, cause in [
        (lambda: demapper.demap(air.received[:, 1:], 1, 1), r"\(frames, 744\)"),
        (lambda: demapper.demap(air.received, [1, 1], 1), "gain must be"),
        (lambda: demapper.demap(air.received, 1, -1), "negative"),
        (lambda: demapper.learn(air.received, 1, 1, air.sent[:, :324], True), "sent_bits"),
        (lambda: demapper.learn(air.received, 1, 1, air.sent, [True] * 2), "valid must be"),
        (lambda: rs.AdaptiveDemapper(WIFI), "FrameFormat"),
        (lambda: rs.AdaptiveDemapper(FRAME, 3), "ChannelTable"),
        (lambda: rs.AdaptiveDemapper(FRAME, memory=0), "memory"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


@pytest.mark.parametrize("modulation", ["qpsk", "8psk", "32apsk-3-4"])
def test_rough_soft_values_are_the_limit_of_exact_ones(modulation):
    frame = rs.FrameFormat("wran-384-256", modulation)
    received = Air.make(frame, 1, 3).received[0]
    received[frame.data_positions[5]] = np.nan
    exact = frame.demap(received, 1, 1e-4) * 1e-4
    assert rs.AdaptiveDemapper(frame).demap_roughly(received) == pytest.approx(exact, abs=2e-4)
