import math

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from support.simulation import untimed

import reldec_sdr as rs
from reldec_sdr.simulation.search.crossing import Count, crossing
from reldec_sdr.simulation.search.steps import search

CODE = rs.load_code("ccsds-tc-128-64")


def search_curve(curve, seed, target=1e-3):
    rng = np.random.default_rng(seed)

    def measure(db, frames, errors):
        wrong_at = rng.geometric(min(max(curve(db), 1e-15), 1), errors).cumsum()
        return Count(db, int(min(wrong_at[-1], frames)), int((wrong_at <= frames).sum()))

    counts = search(measure, target, 30)
    assert len({count.db for count in counts}) == len(counts)
    return crossing(counts, target)


@pytest.mark.parametrize(
    ("curve", "truth", "width"),
    [
        (lambda db: ndtr((-1.1 - db) / 0.02), -1.1 - 0.02 * ndtri(1e-3), 0.01),
        (lambda db: ndtr((9 - db) / 0.4) + 4e-4, 9 - 0.4 * ndtri(6e-4), 0.3),
        (lambda db: 10 ** (-db / 10), 30, 3.5),
    ],
    ids=["steep", "floor", "fading"],
)
def test_the_interval_is_narrow_and_holds_the_truth(curve, truth, width):
    _, low, high = np.array([search_curve(curve, seed) for seed in range(30)]).T
    assert ((low <= truth) & (truth <= high)).sum() >= 26
    assert np.median(high - low) < width


def test_a_floor_above_the_target_gives_no_snr():
    db, low, high = search_curve(lambda db: ndtr(2 - db) + 4e-3, 0)
    assert db == high == math.inf and low > 20
    assert search_curve(lambda db: 1e-2, 0, target=0.3) == (-math.inf, -math.inf, -30)


def test_a_curve_that_rises_again_gives_its_first_crossing():
    found = search_curve(lambda db: ndtr((2 - db) / 0.3) + ndtr(db - 8), 0)
    assert abs(found.db - (2 - 0.3 * ndtri(1e-3))) < 0.1


def test_undetected_errors_count_and_the_answer_is_that_of_theory():
    def no_decoding(llr):
        return llr[:, CODE.info_positions] < 0

    found = rs.required_snr(CODE, 0.05, no_decoding, "qpsk", frame_errors=200)
    truth = 10 * math.log10(ndtri(1 - 0.95 ** (1 / CODE.k)) ** 2 / (2 * CODE.rate))
    low, high = found.ebn0_interval
    assert low < truth < high < low + 0.2
    assert all(result.undetected_errors == result.frame_errors for result in found.results)


def test_the_seed_alone_decides():
    one, same, other = (
        rs.required_snr(CODE, 0.1, "fast", "8psk", seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert untimed(one.results) == untimed(same.results)
    assert one.ebn0_db == same.ebn0_db != other.ebn0_db
    assert one.info_bits_per_symbol == 1.5
    assert one.esn0_db == pytest.approx(one.ebn0_db + 10 * math.log10(1.5), abs=1e-4)


def test_an_interrupted_search_keeps_its_points_and_resumes(tmp_path):
    def interrupt(results):
        seen.extend(results)
        if len(seen) == 3:
            raise KeyboardInterrupt

    seen, path = [], tmp_path / "search.csv"
    with pytest.raises(KeyboardInterrupt) as caught:
        rs.required_snr(CODE, 0.05, "fast", output=path, on_point=interrupt)
    assert caught.value.results == seen
    assert set(rs.load_results(path)) == set(seen)
    resumed = rs.required_snr(CODE, 0.05, "fast", output=path, resume=True)
    assert set(seen) < set(resumed.results)  # with their times, so they were not run again
    assert untimed(resumed.results) == untimed(rs.required_snr(CODE, 0.05, "fast").results)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"fer": 0}, "target FER"),
        ({"channel": "bec"}, "no SNR"),
        ({"frames": 10}, "frames does not apply"),
        ({"decoder": ["fast", "layered"]}, "one decoder"),
    ],
)
def test_what_cannot_be_searched_is_refused(options, problem):
    with pytest.raises(ValueError, match=problem):
        rs.required_snr(CODE, **options)
