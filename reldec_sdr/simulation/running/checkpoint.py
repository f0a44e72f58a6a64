"""Saving a run as it goes, and taking it up again from its result file."""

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
from reldec_sdr.simulation.results.counts import COUNTS, SimulationResult
from reldec_sdr.simulation.results.result_file import load_results, save_results

SAVE_SECONDS = 1.0
_MOST_TIME_SAVING = 0.05  # a slow disk or a huge table spaces the saves out
_REVISION = "decoder.revision"
_CHANGED_BY_A_REVISION = (_REVISION, "decoder.rule", "decoder.layer_policy")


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
    def __init__(self, path: PathLike, resume: bool, overwrite: bool) -> None:
        if resume and overwrite:
            raise ValueError("a run either resumes its result file or overwrites it, not both")
        require_writable(
            path, resume or overwrite, "pass resume=True to continue or overwrite=True to replace"
        )
        # Saving needs this library, which could not be loaded any more once memory has run out.
        importlib.import_module("scipy.special")
        self._path = path
        self._resume = resume
        self._next_save = -math.inf
        self._saved: list[SimulationResult] = []

    def restore(self, planned: list[SimulationResult]) -> list[SimulationResult]:
        """`planned` with the counts of the file being resumed, which must hold the same run."""
        if not self._resume or not os.path.exists(self._path):
            return planned
        saved = load_results(self._path, exact=True)
        by_key = {(result.ebn0_db, result.decoder): result for result in saved}
        if difference := _difference(saved, planned):
            raise ValueError(f"cannot resume {self._path}: {difference}")
        if revised := sorted({p.decoder for p in planned if _is_revised(by_key[p.ebn0_db, p.decoder], p)}):
            warnings.warn(
                f"{self._path} was begun with an earlier revision of {', '.join(revised)}, "
                "so its rows now mix the counts of both; start afresh for those of this release alone",
                stacklevel=2,
            )
        kept = (*COUNTS, "complete", "settings")
        self._saved = [
            replace(plan, **{name: getattr(by_key[plan.ebn0_db, plan.decoder], name) for name in kept})
            for plan in planned
        ]
        return self._saved

    def is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def save(self, results: list[SimulationResult]) -> None:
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


def _difference(saved: list[SimulationResult], planned: list[SimulationResult]) -> str | None:
    for name in ("ebn0_db", "decoder"):
        before, now = (sorted({getattr(result, name) for result in run}) for run in (saved, planned))
        if before != now:
            return f"it was run with {name} {before}, not {now}"
    settings = {(result.ebn0_db, result.decoder): result.settings for result in saved}
    if not len(saved) == len(settings) == len(planned):
        return "rows have been added to it or removed from it"
    for plan in planned:
        old, new = (_parse(text) for text in (settings[plan.ebn0_db, plan.decoder], plan.settings))
        is_revised = old.get(_REVISION) != new.get(_REVISION)
        for key in {**new, **old}:
            if old.get(key) != new.get(key) and not (is_revised and key in _CHANGED_BY_A_REVISION):
                return f"it was run with {key}={old.get(key, 'none')}, not {new.get(key, 'none')}"
    return None


def _is_revised(saved: SimulationResult, plan: SimulationResult) -> bool:
    return not saved.complete and _parse(saved.settings).get(_REVISION) != _parse(plan.settings).get(
        _REVISION
    )


def _parse(settings: str) -> dict[str, str]:
    return dict(word.partition("=")[::2] for word in settings.split())
