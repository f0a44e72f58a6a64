"""Trains and simulates the paper's decoders, on the all-zero codeword and on random ones."""

import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding import Decoder
from reldec_sdr.policy import AllZeroOnlyWarning, Policy
from reldec_sdr.simulation.paper import report
from reldec_sdr.simulation.paper.published import EXPERIMENTS, PaperExperiment
from reldec_sdr.simulation.plots.plotting import save_figure
from reldec_sdr.simulation.results.counts import SimulationResult
from reldec_sdr.simulation.results.result_file import save_results
from reldec_sdr.simulation.running.progress import is_redirected
from reldec_sdr.simulation.running.run import simulate
from reldec_sdr.training import METHODS, adapt, train

QUICK_FRAMES, FULL_FRAMES = 5_000, 1_000_000

_FRAME_ERRORS = 300  # the paper's own stopping point
_SLOW = ("NS", "EDS-LBP", "RBL-BP", "VN-layered")
_SLOWDOWN = 10  # those take so many times as long a frame as the others, and get so many times fewer frames
_STATES = ("invariant", "hard")


class _Trained(NamedTuple):
    experiment: PaperExperiment
    code: Code
    policies: dict[tuple[str, str], Policy]  # by state and method


def reproduce_paper(
    folder: PathLike,
    frames: int = FULL_FRAMES,
    *,
    seed: int = 0,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> str:
    """Write results.csv, table.md and a figure for each code into `folder`, and return the table.

    A point ends at 300 frame errors or `frames`. The results file is saved after each point.
    """
    frames = require_integer("frames", frames, _SLOWDOWN)
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    for name in ("results.csv", "table.md", *(f"{experiment.code}.png" for experiment in EXPERIMENTS)):
        require_writable(target / name, overwrite)
    results: list[SimulationResult] = []
    points = sum(len(experiment.ebn0_db) for experiment in EXPERIMENTS)
    with tqdm(total=points, unit="point", disable=not progress or is_redirected()) as bar:
        for experiment in EXPERIMENTS:
            bar.set_description(experiment.code)
            trained = _train(experiment, seed)
            for ebn0_db in experiment.ebn0_db:
                results += _simulate_point(trained, ebn0_db, frames, seed, threads)
                save_results(results, target / "results.csv", overwrite=True)
                bar.update()
            save_figure(report.figure(experiment, results), target / f"{experiment.code}.png", overwrite=True)
    table = report.tables(results)
    with atomic_write(target / "table.md") as stream:
        stream.write(table.encode())
    return table


def _train(experiment: PaperExperiment, seed: int) -> _Trained:
    code = load_code(experiment.code)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AllZeroOnlyWarning)  # showing just that is the purpose here
        policies = {
            (state, method): train(code, experiment.ebn0_db, method, state, seed, search=False)
            for state in _STATES
            for method in METHODS
        }
    return _Trained(experiment, code, policies)


def _decoders(trained: _Trained, ebn0_db: float, all_zero: bool, seed: int) -> dict[str, Decoder]:
    """Schedules with iterations stop after one, as in the paper; the others stop at once."""
    experiment, code, policies = trained
    at_once = partial(Decoder, code, max_iterations=experiment.max_iterations)
    by_iteration = partial(at_once, stop="iteration")
    adapted = {state: adapt(policies[state, "am-reldec"], code, ebn0_db, seed=seed + 1) for state in _STATES}
    decoders = {
        "flooding": by_iteration("flooding"),
        "random": by_iteration("random"),
        "NS": at_once("ns"),
        "EDS-LBP": at_once("eds-lbp"),
        "RBL-BP": by_iteration("rbl-bp", threshold_step=experiment.threshold_step),
        "VN-layered": by_iteration("vn-layered"),
        "RELDEC": by_iteration(policy=policies["hard", "reldec"]),
        "AM-RELDEC": by_iteration(policy=adapted["hard"]),
    }
    if not all_zero:
        decoders["layered, at once"] = at_once("layered")
        decoders["invariant RELDEC"] = at_once(policy=policies["invariant", "reldec"])
        decoders["invariant AM-RELDEC"] = at_once(policy=adapted["invariant"])
    return decoders


def _simulate_point(
    trained: _Trained, ebn0_db: float, frames: int, seed: int, threads: int | None
) -> list[SimulationResult]:
    # Training took `seed` and adaptation the next one.
    run = partial(
        simulate,
        trained.code,
        ebn0_db,
        frame_errors=_FRAME_ERRORS,
        seed=seed + 2,
        count_bits="all",
        threads=threads,
    )
    results = []
    for all_zero in (True, False):
        decoders = _decoders(trained, ebn0_db, all_zero, seed)
        slow = {label: decoders[label] for label in _SLOW}
        quick = {label: decoder for label, decoder in decoders.items() if label not in slow}
        found = run(quick, frames=frames, all_zero=all_zero)
        found += run(slow, frames=frames // _SLOWDOWN, all_zero=all_zero)
        by_label = {result.decoder: result for result in found}
        results += [by_label[label] for label in decoders]
    return results
