"""How often the interval of `required_snr` holds the truth: on curves of known shape, and on real codes.

For a code, the truth comes from long direct runs on either side of the target, with other frames.

Usage: python -m benchmarks.simulation.search_coverage [curves|codes [SEARCHES]]
"""

import sys
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

import reldec_sdr as rs
from benchmarks.common.crossing import crossing_db
from reldec_sdr.simulation.search.crossing import Count, crossing
from reldec_sdr.simulation.search.steps import USUAL_FRAME_ERRORS, search

CURVE_FER, CODE_FER = 1e-3, 1e-2
DIRECT_ERRORS = 3000  # at each of two points: an eighth of a search's own scatter


def waterfall(middle_db: float, width_db: float, floor: float = 0, db_a_decade: float = 1e9) -> Callable:
    return lambda db: min(
        1, ndtr((middle_db - db) / width_db) + floor * 10 ** ((middle_db - db) / db_a_decade)
    )


CURVES = {
    "short code": waterfall(1.2, 0.9),
    "steep, long code": waterfall(0.71, 0.03),
    "steep, at 17 dB": waterfall(17.3, 0.03),
    "slow fading": lambda db: -np.expm1(-(10 ** ((1.5 - db) / 10))),
    "flat floor at 0.3 of the target": waterfall(1.5, 0.3, 3e-4),
    "flat floor at 0.7 of the target": waterfall(1.5, 0.3, 7e-4),
    "sloping floor across the target": waterfall(1.5, 0.2, 5e-3, 2),
}
CODES = [
    ("ccsds-tc-128-64", {}),
    ("wran-384-256", {}),
    ("wifi-648-324", {}),
    ("ccsds-tc-128-64", {"channel": "rayleigh"}),
]


def report(name: str, truth: float, found: Sequence[tuple[float, float, float, int]]) -> None:
    db, low, high, frames = np.array(found).T
    held = np.count_nonzero((low <= truth) & (truth <= high))
    print(
        f"{name:32} {truth:6.3f} dB: held in {held} of {len(found)}; "
        f"median error {np.median(db) - truth:+.3f}, "
        f"half-width {np.median(high - low) / 2:.3f} dB, {np.median(frames):,.0f} frames",
        flush=True,
    )


def search_curve(curve: Callable, rng: np.random.Generator) -> tuple[float, float, float, int]:
    def measure(db: float, frames: int, errors: int) -> Count:
        wrong_at = rng.geometric(max(curve(db), 1e-15), errors).cumsum()
        return Count(db, int(min(wrong_at[-1], frames)), int(np.count_nonzero(wrong_at <= frames)))

    counts = search(measure, CURVE_FER, USUAL_FRAME_ERRORS)
    return *crossing(counts, CURVE_FER), sum(count.frames for count in counts)


def check_curves(searches: int = 200) -> None:
    for name, curve in CURVES.items():
        rng = np.random.default_rng(searches)
        truth = brentq(lambda db, curve=curve: curve(db) - CURVE_FER, -10, 60)
        report(name, truth, [search_curve(curve, rng) for _ in range(searches)])


def check_codes(searches: int = 60) -> None:
    for name, options in CODES:
        decoder = rs.Decoder.fast(code := rs.load_code(name))
        found = [rs.required_snr(code, CODE_FER, decoder, seed=seed, **options) for seed in range(searches)]
        estimates = [each.ebn0_db for each in found]
        points = np.mean(estimates) + np.array([-1, 1]) * np.std(estimates)
        direct = rs.simulate(code, points, decoder, frame_errors=DIRECT_ERRORS, seed=searches, **options)
        truth = crossing_db(points, [result.fer for result in direct], CODE_FER)
        rows = [(f.ebn0_db, *f.ebn0_interval, sum(result.frames for result in f.results)) for f in found]
        report(" ".join([name, *options.values()]), truth, rows)


if __name__ == "__main__":
    checks = {"curves": check_curves, "codes": check_codes}
    for part in sys.argv[1:2] or checks:
        checks[part](*map(int, sys.argv[2:]))
