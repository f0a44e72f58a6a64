"""Saving a run as it goes, and taking it up again, or further, from its result file."""

import importlib
import math
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from reldec_sdr.atomic import PathLike, require_writable
from reldec_sdr.simulation.chain.fingerprints import can_compare
from reldec_sdr.simulation.results.counts import COUNTS, SimulationResult
from reldec_sdr.simulation.results.result_file import load_results, save_results
from reldec_sdr.simulation.running.point import Limits

SAVE_SECONDS = 1.0
_MOST_TIME_SAVING = 0.05  # a slow disk or a huge table spaces the saves out
_REVISION = "decoder.revision"
_CHANGED_BY_A_REVISION = (_REVISION, "decoder.rule", "decoder.layer_policy")
_FINGERPRINTS = {"channel_fingerprint": "channel or impairment", "decoder.fingerprint": "decoder"}
_LONGEST_SHOWN = 60


def describe_settings(settings: Mapping[str, Any]) -> str:
    """Nested settings as key=value words, free of the commas and quotes that CSV tools trip on."""
    return " ".join(_words(settings, ""))


def _words(settings: Mapping[str, Any], prefix: str) -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _words(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}={quote(str(value), safe='+')}"


class Checkpoint:
    """One result file, which runs use in turn. It takes new curves if `is_shared`, or if it has several."""

    def __init__(self, path: PathLike, resume: bool, overwrite: bool, is_shared: bool = False) -> None:
        if resume and overwrite:
            raise ValueError("a run either resumes its result file or overwrites it, not both")
        advice = "pass resume=True to continue or overwrite=True to replace"
        require_writable(path, resume or overwrite, advice)
        # Saving needs this library, which could not be loaded any more once memory has run out.
        importlib.import_module("scipy.special")
        self._path = path
        self._resume = resume
        self._is_shared = is_shared
        self._next_save = -math.inf
        self._saved: list[SimulationResult] = []
        self._others: list[SimulationResult] = []  # the file's rows that this run leaves alone

    @classmethod
    def of(cls, output: "PathLike | Checkpoint | None", resume: bool, overwrite: bool) -> "Checkpoint | None":
        if resume and output is None:
            raise ValueError("resuming needs the output file of the run to resume")
        return output if output is None or isinstance(output, Checkpoint) else cls(output, resume, overwrite)

    def restore(self, planned: list[SimulationResult], limits: Limits) -> list[SimulationResult]:
        """`planned` with the counts of the file being resumed. It may have other limits and points."""
        if self._resume and not self._saved and os.path.exists(self._path):
            self._saved = load_results(self._path, exact=True)
        own = [result for result in self._saved if _curve(result) == _curve(planned[0])]
        others = [result for result in self._saved if _curve(result) != _curve(planned[0])]
        if self._is_shared or len(set(map(_curve, self._saved))) > 1:
            labels = {plan.decoder for plan in planned}
            others += [result for result in own if result.decoder not in labels]
            own = [result for result in own if result.decoder in labels]
        elif not own:
            own, others = others, []  # a renamed code is taken up, and any other refused
        if difference := _difference(own, planned):
            raise ValueError(f"cannot resume {self._path}: {difference}")
        by_key = {_key(result): result for result in own}
        results = [
            _continued(by_key.pop(_key(plan)), plan, limits) if _key(plan) in by_key else plan
            for plan in planned
        ]
        self._warn(results, planned, limits)
        self._others = others + list(by_key.values())
        return results

    def _warn(self, results: list[SimulationResult], planned: list[SimulationResult], limits: Limits) -> None:
        pairs = zip(results, planned, strict=True)
        if revised := sorted({plan.decoder for result, plan in pairs if _is_revised(result, plan)}):
            warnings.warn(
                f"{self._path} was begun with an earlier revision of {', '.join(revised)}, "
                "so its rows now mix the counts of both; start afresh for those of this release alone",
                stacklevel=3,
            )
        if any(map(_has_unknown_function, results, planned)):
            warnings.warn(
                f"{self._path} was begun with another version of Python or of this package, so only the "
                "names of your functions could be compared; start afresh if they have changed",
                stacklevel=3,
            )
        if any(limits.share_done(result) > 1 for result in results):
            warnings.warn(f"rows of {self._path} are past these limits already, and stay so", stacklevel=3)

    def is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def save(self, results: list[SimulationResult]) -> None:
        if self._others:
            curves = list(dict.fromkeys(map(_curve, self._saved + results)))
            results = sorted(self._others + results, key=lambda row: (curves.index(_curve(row)), row.point))
        if results == self._saved:
            return
        started = time.monotonic()
        try:
            save_results(results, self._path, overwrite=True)
        except OSError as error:
            advice = "; its last saved state is whole and can be resumed" if self._saved else ""
            raise OSError(error.errno, f"cannot save {self._path}: {error.strerror}{advice}") from error
        self._saved = results
        self._next_save = started + max(SAVE_SECONDS, (time.monotonic() - started) / _MOST_TIME_SAVING)


def _curve(result: SimulationResult) -> tuple[str, str]:
    return result.code, result.modulation


def _key(result: SimulationResult) -> tuple[float, str]:
    return result.point, result.decoder


def _difference(saved: list[SimulationResult], planned: list[SimulationResult]) -> str | None:
    plans = {plan.decoder: _parse(plan.settings) for plan in planned}
    if missing := sorted({result.decoder for result in saved} - plans.keys()):
        return f"it also has the decoder {', '.join(missing)}; name all of its decoders, and any new ones"
    if len(set(map(_key, saved))) < len(saved):
        return "it has two rows for one decoder at one point"
    for label, settings in dict.fromkeys((result.decoder, result.settings) for result in saved):
        old, new = _parse(settings), plans[label]
        may_differ = [*Limits._fields, *_FINGERPRINTS]
        if old.get(_REVISION) != new.get(_REVISION):
            may_differ += _CHANGED_BY_A_REVISION
        if "decoder.seed" not in new:
            may_differ.append("decoder.seed")  # early files state one for decoders that use none
        for key in {**new, **old}:
            if old.get(key) != new.get(key) and key not in may_differ:
                before, now = (words.get(key, "none")[:_LONGEST_SHOWN] for words in (old, new))
                return f"it was run with {key}={before}, not {now}"
        for key, part in _FINGERPRINTS.items():
            if can_compare(old.get(key), new.get(key)) and old[key] != new[key]:
                return f"it was run with another {part} function of that name: its code or its values differ"
    return None


def _continued(saved: SimulationResult, plan: SimulationResult, limits: Limits) -> SimulationResult:
    """A row that is past the new limits keeps its old ones in its settings, as they explain its counts."""
    settings = saved.settings
    if limits.share_done(saved) <= 1:
        seed, *others = (word for word in settings.split() if word.partition("=")[0] not in Limits._fields)
        settings = " ".join([seed, describe_settings(limits._asdict()), *others])
    counts = {name: getattr(saved, name) for name in COUNTS}
    complete = limits.are_reached(saved.frames, saved.frame_errors)
    return replace(plan, **counts, complete=complete, settings=settings)


def _is_revised(saved: SimulationResult, plan: SimulationResult) -> bool:
    old, new = (_parse(result.settings).get(_REVISION) for result in (saved, plan))
    return not saved.complete and old != new


def _has_unknown_function(saved: SimulationResult, plan: SimulationResult) -> bool:
    old, new = _parse(saved.settings), _parse(plan.settings)
    return any(key in new and not can_compare(old.get(key), new[key]) for key in _FINGERPRINTS)


def _parse(settings: str) -> dict[str, str]:
    return dict(word.partition("=")[::2] for word in settings.split())
