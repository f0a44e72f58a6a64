"""Checks the arguments of a run, and lays out its results before any frame is decoded."""

import hashlib
import numbers
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.codes import Code, Crc
from reldec_sdr.decoding import Decoder, make_decoder
from reldec_sdr.simulation.results.counts import SimulationResult
from reldec_sdr.simulation.running.checkpoint import describe_settings
from reldec_sdr.simulation.running.experiment import Experiment
from reldec_sdr.simulation.running.point import Limits

DEFAULT_LIMITS = Limits(frames=100_000, frame_errors=100)
MAX_POINTS = 1000
_MAX_COUNT = 10**15
_MAX_EBN0_DB = 100

Decoders = Decoder | str | Iterable[Decoder | str] | Mapping[str, Decoder | str]


def checked_points(ebn0_db: float | Iterable[float]) -> list[float]:
    values: Any = ebn0_db.tolist() if isinstance(ebn0_db, np.ndarray) else ebn0_db
    if isinstance(values, numbers.Real | str) or not isinstance(values, Iterable):
        values = [values]
    # Rounding makes 0.1 + 0.2 the same point as 0.3, and adding 0 makes -0 the same as 0.
    points = [
        round(require_number("Eb/N0 in dB", value, -_MAX_EBN0_DB, _MAX_EBN0_DB), 6) + 0.0
        for value in islice(values, MAX_POINTS + 1)
    ]
    if not points:
        raise ValueError("the list of Eb/N0 values is empty")
    if len(points) > MAX_POINTS:
        raise ValueError(f"a run has at most {MAX_POINTS} Eb/N0 values")
    if repeated := [point for point in points if points.count(point) > 1]:
        raise ValueError(f"Eb/N0 {repeated[0]:g} dB is listed twice")
    return points


def checked_limits(frames: int | None, frame_errors: int | None) -> Limits:
    if frames is None and frame_errors is None:
        return DEFAULT_LIMITS
    return Limits(
        None if frames is None else require_integer("frames", frames, 1, _MAX_COUNT),
        None if frame_errors is None else require_integer("frame_errors", frame_errors, 1, _MAX_COUNT),
    )


def labelled_decoders(code: Code, decoders: Decoders) -> dict[str, Decoder]:
    entries: list[tuple[str | None, Any]]
    if isinstance(decoders, Mapping):
        entries = list(decoders.items())
    elif isinstance(decoders, Iterable) and not isinstance(decoders, str):
        entries = [(None, decoder) for decoder in decoders]
    else:
        entries = [(None, decoders)]
    labelled: dict[str, Decoder] = {}
    for given, entry in entries:
        decoder = entry if isinstance(entry, Decoder) else make_decoder(code, entry)
        label = " ".join(str(decoder.name if given is None else given).split())
        if not label or label in labelled:
            raise ValueError(f"each decoder needs a label of its own, not {label!r}; pass {{label: decoder}}")
        if _identity(decoder.code) != _identity(code):
            raise ValueError(
                f"the decoder {label!r} is for another code: {decoder.code.name}, not {code.name}"
            )
        labelled[label] = decoder
    if not labelled:
        raise ValueError("the list of decoders is empty")
    return labelled


def shared_crc(code: Code, decoders: Iterable[Decoder]) -> Crc | None:
    """The CRC that the payloads must carry for these decoders."""
    crcs = {_crc_identity(d.crc, code.k): d.crc for d in decoders if d.crc is not None}
    if len(crcs) > 1:
        raise ValueError("the decoders share their frames, so they cannot check different CRCs")
    return next(iter(crcs.values()), None)


def planned_results(experiment: Experiment, points: list[float], limits: Limits) -> list[SimulationResult]:
    """A result with no frames for each decoder at each point, point by point."""
    link, code = experiment.link, experiment.link.code
    shown: dict[str, Any] = {
        "codewords": "all-zero" if link.all_zero else "random",
        "modulation": link.modulation,
        "channel": link.channel + (f"-{link.fading_block}" if link.fading_block else ""),
        "count_bits": experiment.count_bits,
    }
    run = {
        "seed": link.seed,
        **limits._asdict(),
        **shown,
        "code": _identity(code),
        "payload_crc": link.crc and _crc_identity(link.crc, code.k),
        "batch_frames": link.batch_frames,
    }
    settings = {
        label: describe_settings({**run, "decoder": decoder.settings()})
        for label, decoder in experiment.decoders.items()
    }
    return [
        SimulationResult(
            ebn0_db=point, decoder=label, code=code.name, n=code.n, k=code.k, settings=text, **shown
        )
        for point in points
        for label, text in settings.items()
    ]


def _identity(code: Code) -> str:
    """Unlike the fingerprint, this tells apart codes that puncture or shorten one matrix differently."""
    return _digest(code.fingerprint, code.sent_positions, code.info_positions, code.shortened_positions)


def _crc_identity(crc: Crc, k: int) -> str:
    masks, target = crc.parity_masks(k)
    return _digest(str(target), masks)


def _digest(text: str, *arrays: np.ndarray) -> str:
    parts = [text.encode(), *(array.astype("<i8").tobytes() for array in arrays)]
    return hashlib.sha256(b"|".join(parts)).hexdigest()[:16]
