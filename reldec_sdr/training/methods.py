"""RELDEC and AM-RELDEC. Each trains an agent on a source of frames for each SNR, and returns its losses."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.training.agent import Agent
from reldec_sdr.training.frames import Source, mixture

# The paper's sizes: frames in each local and global pass, and meta-iterations before the online one.
PASS_FRAMES = 75
META_ITERATIONS = 99

_LOSS_POINTS = 50


def reldec(
    agent: Agent, code: Code, sources: Sequence[Source], frames: int, rng: np.random.Generator
) -> list[float]:
    """Algorithm 1: Q-learning on a mixture of all the SNRs."""
    mixed = mixture(sources, rng)
    return [agent.learn(code, mixed, size) for size in _shares(frames, _LOSS_POINTS) if size]


def am_reldec(
    agent: Agent, code: Code, sources: Sequence[Source], frames: int, rng: np.random.Generator
) -> list[float]:
    """Algorithms 3 and 4: a local policy for each SNR, their average, then a pass over the mixture."""
    mixed = mixture(sources, rng)
    passes = len(sources) + 1
    losses = []
    for size in _shares(frames, max(1, round(frames / (PASS_FRAMES * passes)))):
        global_frames, *local_frames = _shares(size, passes)
        local_passes = [
            partial(agent.learn, code, source, count, may_end_early=True)
            for source, count in zip(sources, local_frames, strict=True)
        ]
        average_local_passes(agent.arrays, local_passes)
        losses.append(agent.learn(code, mixed, global_frames))
    return losses


def average_local_passes(
    arrays: Sequence[NDArray[np.float32]], passes: Sequence[Callable[[], object]]
) -> None:
    """Each pass learns in `arrays`, from their present values. They end as the mean of the results."""
    start = [array.copy() for array in arrays]
    average = [np.zeros_like(array) for array in arrays]
    for local_pass in passes:
        local_pass()
        for total, array, before in zip(average, arrays, start, strict=True):
            total += array
            array[...] = before
    for total, array in zip(average, arrays, strict=True):
        np.divide(total, len(passes), out=array)


def _shares(total: int, parts: int) -> list[int]:
    return [(total + parts - 1 - part) // parts for part in range(parts)]
