"""The compiled search against plain NumPy."""

import numpy as np
import pytest

from reldec_sdr.framing import marker_search
from reldec_sdr.framing.orientations import orientations


def masseys_rule(agreements):
    unit = agreements / np.abs(agreements).mean()
    return max(np.log1p(np.tanh(np.clip(s * unit, -3.2, 3.2))).sum() for s in (0.4, 0.9, 1.7, 4))


def read(soft, start, way, count):
    even = np.arange(count) % 2 == 0
    places = start + np.arange(count) + np.where(even, way.shift, -way.shift)
    return soft[places] * np.where(even, way.even_sign, way.odd_sign)


@pytest.mark.parametrize("count", [17, 32, 64, 2048])
@pytest.mark.parametrize("mean", [0, 1.2, 4])
def test_evidence_follows_masseys_rule_at_any_scale(count, mean):
    values = np.random.default_rng(count).normal(mean, 1, count).astype(np.float32)
    for scale in (1e-30, 1, 1e29):
        found = marker_search.evidence(values * np.float32(scale))
        assert found == pytest.approx(masseys_rule(values), rel=0.08, abs=0.5)


@pytest.mark.parametrize("modulation", ["bpsk", "oqpsk"])
@pytest.mark.parametrize("bits", [21, 32, 128])
def test_the_search_finds_each_orientation_and_nothing_that_is_not_there(modulation, bits):
    rng, ways = np.random.default_rng(bits), orientations(modulation)
    signs = rng.choice(np.float32([-1, 1]), bits)
    soft = rng.standard_normal(400 * len(ways) + 1500, np.float32)
    planted = {1023 + 341 * index: way for index, way in enumerate(ways)}
    for start, way in planted.items():
        places = read(np.arange(len(soft)), start, way, bits)
        soft[abs(places)] = np.sign(places) * signs
    search = marker_search.MarkerSearch(
        signs, sorted({w.shift for w in ways}), modulation != "bpsk", 8, 2.5, 192
    )
    found = {start: (tuple(way), e) for start, e, *way in search.find(soft, 200, len(soft) - 200)}
    assert {start: found[start][0] for start in planted} == planted
    for start, (way, evidence) in found.items():
        values, out = read(soft, start, ways[ways.index(way)], bits) * signs, np.empty(bits - 3, np.float32)
        assert evidence == marker_search.evidence(values.astype(np.float32)) >= 2.5
        marker_search.gather(soft, start, way, 3, signs[3:], out)
        assert np.array_equal(out, values[3:])
