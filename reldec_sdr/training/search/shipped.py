"""The recipe for the shipped search: AM-RELDEC's procedure, with a task for each code and channel."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from reldec_sdr.channel.fading import rayleigh_llr
from reldec_sdr.codes import Code, load_code, make_code
from reldec_sdr.decoding.llr import ColumnMap
from reldec_sdr.decoding.probe import probe_of
from reldec_sdr.decoding.search import Effort
from reldec_sdr.training.frames import Frames, Source, simulated
from reldec_sdr.training.methods import average_local_passes
from reldec_sdr.training.search.lessons import Lessons, failed_frames, practise
from reldec_sdr.training.search.network import Fitter, Weights, linear_weights, random_weights

# Each code, with the Eb/N0 at which `fast` loses half its frames, and about one in 200.
# Wi-Fi, FT8, the satellite navigation codes and most lengths of the others are left out, to test on.
_BUILT_IN = {
    "nr-bg2-z4-punctured": (0.3, 2.9),
    "ccsds-tc-256-128": (1.6, 3.3),
    "wran-384-256": (1.8, 3.2),
    "ab-500": (0.9, 2.35),
    "nr-bg2-z10": (-0.2, 1.7),
    "wimax-576-480": (2.85, 4.0),
    "nr-bg1-z10-punctured": (0.0, 1.4),
    "wimax-672-336": (0.8, 2.0),
    "wimax-960-720-a": (2.25, 3.15),
    "wimax-1440-720": (0.85, 1.65),
    "ccsds-ar4ja-1536-1024": (1.6, 2.3),
    "wimax-2016-1680": (2.95, 3.55),
    "ccsds-ar4ja-6144-4096": (1.55, 1.88),
}
# The same for new codes, by the arguments of `make_code`.
_MADE: list[tuple[dict[str, Any], tuple[float, float]]] = [
    ({"n": 96, "k": 48}, (0.9, 3.8)),
    ({"n": 144, "k": 72, "column_weight": 4}, (1.6, 3.6)),
    ({"n": 200, "k": 100, "degrees": {2: 0.45, 3: 0.4, 6: 0.15}}, (0.8, 3.0)),
    ({"n": 240, "k": 180}, (2.2, 4.0)),
    ({"n": 800, "k": 400}, (1.1, 2.2)),
]
_EDGES_OF_A_TASK, _MOST_FRAMES = 400_000, 600  # in each round of practice
_RARE_FAILURES = 300  # frames that may be drawn for each one that fails
_PRACTICE_ROUNDS = 3
_META_ITERATIONS = 100
_TASKS_AN_ITERATION = 16
_LOCAL_STEPS = 2  # of Adam, in each task's pass
_GLOBAL_STEPS = 100  # in the pass over the mixture, which keeps the odds calibrated
_RATE = 0.015  # Adam's first step size; it falls to 0
_ONLY_NOISE_DB = -50
_EFFORT = Effort(
    64, 24, -4.5, 6.5, 6.5
)  # past the bars of the decoder, to see what lies on both sides of them
_THREADS = 2


@dataclass
class _Task:
    code: Code
    source: Source
    share: float = 1
    """Of the usual number of frames."""


def hand_made_networks() -> NDArray[np.float32]:
    """The best linear rules that we found by hand. Training starts from their choices.

    It guesses the bit with the most leverage and failing checks, and keeps the lanes that fit the received
    values best, with the least surprising guesses. It never gives up, and accepts a word by its evidence.
    """
    return np.stack(
        [
            linear_weights({0: 1, 3: 1}),
            linear_weights({0: -0.6, 4: -0.15, 5: -0.2, 6: -1.6}),
            linear_weights({}),
            linear_weights({0: 6}),
        ]
    )


def _faded(code: Code, ebn0_db: float, block_symbols: int, rng: np.random.Generator) -> Source:
    def draw(frames: int) -> Frames:
        words = code.encode_full(code.random_bits(frames, rng))
        llr = rayleigh_llr(
            words[:, code.sent_positions], ebn0_db, code.rate, rng, block_symbols=block_symbols
        )
        return ColumnMap(code).spread(llr), words

    return draw


def _quantised(source: Source, levels: int) -> Source:
    """Hard decisions or, with three levels, those and erasures."""

    def draw(frames: int) -> Frames:
        llr, words = source(frames)
        is_kept = np.abs(llr) >= (levels - 2) * np.abs(llr).mean() / 3
        return np.sign(llr) * is_kept, words

    return draw


def _tasks(code: Code, half: float, rare: float, rng: np.random.Generator) -> Iterator[_Task]:
    def awgn(ebn0_db: float) -> Source:
        return simulated(code, ebn0_db, False, rng)

    yield _Task(code, awgn(rare), 1.5)
    yield _Task(code, _quantised(awgn(half + 1.5), 2), 0.5)
    yield _Task(code, _quantised(awgn(rare + 1.5), 2), 0.5)
    yield _Task(code, _quantised(awgn(rare + 0.2), 3), 0.5)
    yield _Task(code, awgn(half), 0.5)
    yield _Task(code, awgn(half - (rare - half)), 0.5)
    if not probe_of(code).sees_clearly:
        yield _Task(code, awgn(_ONLY_NOISE_DB), 1)
    yield _Task(code, _faded(code, half + 1 + 5 * code.rate**2, 1, rng), 0.25)
    # A deep fade hides whole codewords, so these frames hold the wrong words that look most right.
    for fades in (3, 8):
        yield _Task(code, _faded(code, half + 3 + 4 * code.rate, code.n // fades, rng), 0.75)


def _practise_task(networks: NDArray[np.float32], effort: Effort, job: tuple[Code, Frames]) -> list[Lessons]:
    return practise(job[0], networks, effort, job[1])


def _draw(task: _Task, share: float) -> tuple[Code, Frames]:
    wanted = math.ceil(share * task.share * min(_MOST_FRAMES, _EDGES_OF_A_TASK / task.code.edges))
    return task.code, failed_frames(task.code, task.source, wanted, _RARE_FAILURES * wanted)


def meta_train(tasks: Sequence[Lessons], rng: np.random.Generator) -> Weights:
    """Each meta-iteration averages the local networks of some tasks, and goes on over the mixture of all."""
    weights, tasks = random_weights(rng), [lessons for lessons in tasks if len(lessons)]
    fitter, mixture = Fitter(weights, rng), Lessons.joined(tasks)
    fitter.global_pass(mixture, _GLOBAL_STEPS, _RATE)
    for rate in np.linspace(_RATE, 0, _META_ITERATIONS, endpoint=False).tolist():
        drawn = rng.integers(len(tasks), size=_TASKS_AN_ITERATION)
        average_local_passes(
            [weights], [partial(fitter.local_pass, tasks[i], _LOCAL_STEPS, rate / 4) for i in drawn]
        )
        fitter.global_pass(mixture, _GLOBAL_STEPS, rate)
    return weights


def train_shipped_search(seed: int = 0, progress: bool = False) -> tuple[NDArray[np.float32], dict[str, Any]]:
    """The networks and a record of their training. Each round practises with those of the round before."""
    rng = np.random.default_rng([seed, 2])
    codes = [(load_code(name), points) for name, points in _BUILT_IN.items()]
    codes += [(make_code(**arguments), points) for arguments, points in _MADE]
    tasks = [task for code, points in codes for task in _tasks(code, *points, rng)]
    networks, frames = hand_made_networks(), 0
    rounds: list[list[Lessons]] = []
    for done in tqdm(range(_PRACTICE_ROUNDS), desc="search", unit="round", disable=not progress or None):
        jobs = [job for job in (_draw(task, 1 if done else 0.3) for task in tasks) if len(job[1][0])]
        frames += sum(len(llr) for _, (llr, _) in jobs)
        # The hand-made rules never give up, so their round is kept short, and is then forgotten.
        with ThreadPoolExecutor(_THREADS) as pool:
            found = list(
                pool.map(
                    partial(_practise_task, networks, _EFFORT if done else replace(_EFFORT, rounds=4)), jobs
                )
            )
        rounds = [*rounds, *found] if done > 1 else found
        networks = np.stack([meta_train(of_choice, rng) for of_choice in zip(*rounds, strict=True)])
    record = {
        "method": "am-reldec",
        "codes": [code.name for code, _ in codes],
        "frames": frames,
        "seed": seed,
    }
    return networks, record
