"""Checks the points and limits of a run, and lays out its results before any frame is decoded."""

import numbers
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.channel.awgn import esn0_from_ebn0
from reldec_sdr.channel.binary import LEAST_PROBABILITY, MOST_PROBABILITY
from reldec_sdr.simulation.chain.decoders import code_identity, crc_identity
from reldec_sdr.simulation.results.counts import SimulationResult
from reldec_sdr.simulation.running.checkpoint import describe_settings
from reldec_sdr.simulation.running.experiment import Experiment
from reldec_sdr.simulation.running.link import Link
from reldec_sdr.simulation.running.point import Limits

DEFAULT_LIMITS = Limits(frames=100_000, frame_errors=100)
MAX_POINTS = 1000
_MAX_COUNT = 10**15
_MAX_DB = 100
_ROUNDING_ERROR = 1e-15  # of a range that ends at 0

Values = float | Iterable[float] | None


class Sweep(NamedTuple):
    points: list[float]
    is_probability: bool = False  # else the points are Eb/N0 in dB


def checked_sweep(link: Link, ebn0_db: Values, esn0_db: Values, probability: Values) -> Sweep:
    kind, width = link.channel.name.kind, link.channel.bits_per_symbol
    values = {"Eb/N0": ebn0_db, "Es/N0": esn0_db, "probability": probability}
    given = [name for name, value in values.items() if value is not None]
    known = ["Eb/N0", "Es/N0"] if width else ["probability"]
    if kind == "own":
        known = ["Eb/N0", "probability"]
    if len(given) != 1 or given[0] not in known:
        instead = f", not of {' and '.join(given)}" if given else ""
        hint = "; a probability is for the bsc or bec channel" if width and "probability" in given else ""
        raise ValueError(f"the {kind} channel needs values of {' or '.join(known)}{instead}{hint}")
    (name,) = given
    if name == "probability":
        most = MOST_PROBABILITY.get(kind, 1)
        return Sweep(_checked_points(name, probability, lambda value: _probability(value, most)), True)
    offset = esn0_from_ebn0(0, link.code.k / link.code.n, width or 1) if name == "Es/N0" else 0

    def decibels(value: Any) -> float:
        # Rounding makes 0.1 + 0.2 the same point as 0.3, and adding 0 makes -0 the same as 0.
        return round(require_number(f"{name} in dB", value, -_MAX_DB, _MAX_DB) - offset, 6) + 0.0

    return Sweep(_checked_points(name, values[name], decibels))


def _probability(value: Any, most: float) -> float:
    probability = round(require_number("probability", value), 12) + 0.0
    if abs(value) > _ROUNDING_ERROR and not LEAST_PROBABILITY <= probability <= most:
        raise ValueError(f"probability must be 0, or from {LEAST_PROBABILITY:g} to {most:g}, not {value!r}")
    return probability


def _checked_points(name: str, given: Values, checked: Callable[[Any], float]) -> list[float]:
    values: Any = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(values, numbers.Real | str) or not isinstance(values, Iterable):
        values = [values]
    values = list(islice(values, MAX_POINTS + 1))
    points = [checked(value) for value in values]
    if not points:
        raise ValueError(f"the list of {name} values is empty")
    if len(points) > MAX_POINTS:
        raise ValueError(f"a run has at most {MAX_POINTS} {name} values")
    if repeated := [value for value, point in zip(values, points, strict=True) if points.count(point) > 1]:
        raise ValueError(f"{name} {repeated[0]:g} is listed twice")
    return points


def checked_limits(frames: int | None, frame_errors: int | None) -> Limits:
    if frames is None and frame_errors is None:
        return DEFAULT_LIMITS
    return Limits(
        None if frames is None else require_integer("frames", frames, 1, _MAX_COUNT),
        None if frame_errors is None else require_integer("frame_errors", frame_errors, 1, _MAX_COUNT),
    )


def planned_results(experiment: Experiment, sweep: Sweep, limits: Limits) -> list[SimulationResult]:
    """A result with no frames for each decoder at each point, point by point."""
    link, code, channel = experiment.link, experiment.link.code, experiment.link.channel
    shown: dict[str, Any] = {
        "codewords": "all-zero" if link.all_zero else "random",
        "modulation": channel.modulation,
        "channel": str(channel.name),
        "count_bits": experiment.count_bits,
    }
    run = {
        "seed": link.seed,
        **limits._asdict(),
        **shown,
        "code": code_identity(code),
        "payload_crc": link.crc and crc_identity(link.crc, code.k),
        "batch_frames": link.batch_frames,
        "sweep": "probability" if sweep.is_probability else None,
        "interleaver": channel.interleaver or None,
        "columns": "".join(map(str, channel.columns)) or None,
        "demapper": channel.table or channel.demapper or None,
        "points": channel.points,
        "channel_fingerprint": channel.fingerprint,
    }
    shown |= {"interleaver": channel.interleaver, "demapper": channel.demapper}
    shown |= {"code": code.name, "n": code.n, "k": code.k}
    settings = {
        label: describe_settings({**run, "decoder": decoder.settings()})
        for label, decoder in experiment.decoders.items()
    }
    return [
        SimulationResult(
            ebn0_db=None if sweep.is_probability else point,
            probability=point if sweep.is_probability else None,
            decoder=label,
            settings=text,
            **shown,
        )
        for point in sweep.points
        for label, text in settings.items()
    ]
