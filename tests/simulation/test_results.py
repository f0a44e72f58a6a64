import math

import numpy as np
import pytest
from scipy.stats import binomtest
from support.simulation import made_up_result


def test_rates_follow_from_the_counts():
    result = made_up_result()
    assert (result.fer, result.ber, result.messages_per_frame) == (0.01, 50 / 256_000, 2000)
    assert result.iterations_per_frame == 2.5
    assert result.throughput_mbps == 256
    assert made_up_result(count_bits="all").ber == pytest.approx(50 / 384_000)
    assert math.isnan(made_up_result(frames=0).fer)


@pytest.mark.parametrize("errors", [0, 1, 10, 1000])
def test_the_fer_interval_is_the_exact_binomial_one(errors):
    expected = binomtest(errors, 1000).proportion_ci(0.95, "exact")
    assert made_up_result(frame_errors=errors).fer_interval == pytest.approx(tuple(expected))


def test_the_ber_interval_covers_the_truth_when_errors_come_in_bursts():
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(1000):
        bursts = rng.integers(1, 40, rng.binomial(1000, 0.05))
        low, high = made_up_result(
            frame_errors=len(bursts), bit_errors=int(bursts.sum()), squared_bit_errors=int(np.sum(bursts**2))
        ).ber_interval
        covered.append(low <= 0.05 * 20 / 256 <= high)
    assert 0.93 <= np.mean(covered) <= 0.99


def test_with_no_errors_the_ber_is_bounded_by_the_fer():
    result = made_up_result(frame_errors=0, bit_errors=0, squared_bit_errors=0)
    assert result.ber_interval == result.fer_interval
