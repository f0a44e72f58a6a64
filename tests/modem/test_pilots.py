import numpy as np
import pytest

import reldec_sdr as rs


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("name", ["wran-384-256", "array-3-5"])
def test_demapped_llrs_are_true_at_any_phase(name, modulation):
    frame, rng = rs.FrameFormat(name, modulation), np.random.default_rng(0)
    sent = rng.integers(0, 2, (40_000 // frame.code.n, frame.code.n), np.uint8)
    gain = 3 * np.exp(2j * np.pi * rng.random(len(sent)))
    noise = rng.standard_normal((len(sent), 2 * frame.symbols)).view(complex) * 2
    llr = frame.demap(frame.build(sent) * gain[:, np.newaxis] + noise, gain, 8.0) * (1 - 2.0 * sent)
    assert llr.mean() == pytest.approx(4 * 9 / 8 / frame.bits_per_symbol, rel=0.03)
    assert llr.var() == pytest.approx(2 * llr.mean(), rel=0.05)


def test_the_format_on_the_air_is_fixed():
    frame = rs.FrameFormat("wran-384-256")
    symbols = frame.build(np.zeros(384, np.uint8))
    assert (frame.preamble, frame.pilots, frame.symbols) == (32, 32, 448)
    assert frame.overhead_db == pytest.approx(0.669, abs=0.001)
    assert frame.known_positions[32:].tolist() == list(range(44, 448, 13))
    assert np.packbits(symbols.real < 0)[:12].tobytes().hex() == "0109fc252bbe1bca1e0ffe5a"


def test_a_low_rate_gets_more_known_symbols():
    assert rs.FrameFormat("nr-bg2-z10").preamble == 112


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"modulation": "9psk"}, "modulation"),
        ({"pilots": -1}, "pilots"),
        ({"preamble": 1, "pilots": 1}, "4 known"),
    ],
)
def test_bad_formats_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        rs.FrameFormat("wran-384-256", **options)
