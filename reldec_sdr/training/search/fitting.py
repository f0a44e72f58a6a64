"""Fits a copy of the search's networks to one code and channel."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.search import EFFORTS
from reldec_sdr.kernels.decoder.search import WHICH_BIT, WHICH_LANES
from reldec_sdr.training.frames import Source
from reldec_sdr.training.search.lessons import Lessons, failed_frames, practise
from reldec_sdr.training.search.network import Fitter, Weights, losses

# When to accept and when to give up stay as they are. They must hold in noise and in fades too, and a user's
# frames hold too few wrong words to set a bar of one in a thousand.
_FITTED = (WHICH_BIT, WHICH_LANES)
_FEWEST_LESSONS = 20
_HELD_BACK_ONE_IN = 4
_MOST_STEPS, _RATES = 400, (3e-3, 2e-3, 1e-3, 3e-4)


def fit_search(
    networks: NDArray[np.float32],
    code: Code,
    source: Source,
    wanted: int,
    most_drawn: int,
    rng: np.random.Generator,
) -> tuple[NDArray[np.float32], int]:
    """The networks after practice on up to `wanted` frames that `fast` fails on, and how many there were."""
    llr, words = failed_frames(code, source, wanted, most_drawn)
    fitted = networks.copy()
    if len(llr):
        lessons = practise(code, networks, EFFORTS["auto"], (llr, words))
        for choice in _FITTED:
            fitted[choice] = _fitted(networks[choice], lessons[choice], rng)
    return fitted, len(llr)


def _fitted(start: Weights, lessons: Lessons, rng: np.random.Generator) -> Weights:
    """New weights only if they do better on lessons that were held back, by more than the standard error."""
    if len(lessons) < _FEWEST_LESSONS:
        return start
    count, weights = len(lessons) // _HELD_BACK_ONE_IN, start.copy()
    held_back, fitter = lessons[:count], Fitter(weights, rng)
    for rate in _RATES:
        fitter.global_pass(lessons[count:], min(_MOST_STEPS, len(lessons) // 8), rate)
    gains = losses(start, held_back) - losses(weights, held_back)
    return weights if gains.mean() > gains.std() / count**0.5 else start
