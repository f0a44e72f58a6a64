"""Frames to test a policy on: never those that it was trained on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.codes import Code
from reldec_sdr.policy import Policy
from reldec_sdr.training.frames import as_ebn0_values, waterfall_ebn0, working_ebn0
from reldec_sdr.training.recordings import Recording, load_recording

MAX_TEST_FRAMES = 10**9

_VALUES_OF_A_BATCH = 2**18
# Training seeds its generator with one number, so a pair never repeats its frames.
_TEST_STREAM = 1

Batch = tuple[NDArray[Any], NDArray[np.uint8]]
"""LLRs, and the information bits that were sent."""


@dataclass(frozen=True)
class Trial:
    ebn0_db: float | None
    """None for recorded frames."""
    all_zero: bool
    batches: Iterator[Batch]


def trials(
    code: Code,
    policy: Policy,
    ebn0_db: ArrayLike | None,
    frames: int | None,
    default_frames: int,
    seed: int,
    all_zero: bool,
    llr: Recording | None,
    codewords: Recording | None,
    positive_is_one: bool,
) -> list[Trial]:
    """One for each Eb/N0, or one of the recorded frames. `measure_gain` documents the arguments."""
    if frames is not None:
        frames = require_integer("frames", frames, 1, MAX_TEST_FRAMES)
    if llr is not None or codewords is not None:
        if llr is None or codewords is None or ebn0_db is not None:
            raise ValueError("your own frames need both llr and codewords, and no ebn0_db")
        received, words = load_recording(code, llr, codewords, positive_is_one)
        parts = _batches(code, min(frames or len(received), len(received)))
        return [
            Trial(
                None,
                not words.any(),
                ((received[part], words[part][:, code.info_positions]) for part in parts),
            )
        ]
    if ebn0_db is None:
        waterfall = working_ebn0 if policy.state == "layers" else waterfall_ebn0
        ebn0_db = (policy.code_name == code.name and policy.training.get("ebn0_db")) or waterfall(code)
    rng = np.random.default_rng([require_integer("seed", seed, 0), _TEST_STREAM])
    return [
        Trial(value, bool(all_zero), _simulated(code, value, frames or default_frames, all_zero, rng))
        for value in as_ebn0_values(ebn0_db)
    ]


def _batches(code: Code, frames: int) -> Iterator[slice]:
    size = max(1, _VALUES_OF_A_BATCH // code.columns)
    return (slice(first, min(first + size, frames)) for first in range(0, frames, size))


def _simulated(
    code: Code, ebn0_db: float, frames: int, all_zero: bool, rng: np.random.Generator
) -> Iterator[Batch]:
    for part in _batches(code, frames):
        bits = code.random_bits(part.stop - part.start, rng) * np.uint8(not all_zero)
        yield awgn_llr(code.encode(bits), ebn0_db, code.rate, rng), bits
