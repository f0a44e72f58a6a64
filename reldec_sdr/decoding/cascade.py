"""The later stages of `Decoder.auto` and `Decoder.best`: each takes the frames that the one before left."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.engines import FloatEngine, Kernel, KernelPool
from reldec_sdr.decoding.noise_gate import looks_like_noise
from reldec_sdr.decoding.probe import Floats, probe_of
from reldec_sdr.decoding.search import EFFORTS, build_search, iterations_of_a_round
from reldec_sdr.decoding.settings import Settings
from reldec_sdr.decoding.threads import piece_size, run_pieces
from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.osd import OrderedStatistics
from reldec_sdr.kernels.decoder.outputs import Outputs
from reldec_sdr.kernels.decoder.search import LIKELY_WORD, NEAR_MISS, SURE_WORD, UNSURE_WORD, SearchOutputs

MAX_OSD_SIZE = 2560
"""Ordered-statistics decoding takes cubic time, so it is off for a matrix with more columns or rows."""

_OSD_RANKINGS = (2, 6, 16)  # iterations whose posteriors are summed
_OSD_PAIR_BITS = 128  # the weakest free bits, of which any two are flipped
_LEAST_MARGIN = 5  # the log-odds of a sure word over its nearest rival
_LEAST_MARGIN_IF_FADED = 10  # a fade hides many rivals, and OSD finds only some
# Generous guesses, which only tell which calls may last long enough for Ctrl-C to matter.
_SECONDS_PER_MESSAGE = 2e-7
_SECONDS_PER_SEARCHED_MESSAGE = 1e-9
# The true LLRs of a frame that fails, but might not have, have a waterfall scale within these.
_PLAUSIBLE_SCALES = (0.5, 1.6)

Rows = NDArray[np.int64]
Mask = NDArray[np.bool_]
AnyOutputs = TypeVar("AnyOutputs", bound=Outputs)


class Calibration(Protocol):
    """What `rs.Calibrator` offers a decoder."""

    code: Code

    def calibrate(self, soft: NDArray[Any], *, positive_is_one: bool = False) -> Floats: ...

    def note_decoded(self, soft: NDArray[Any], outputs: Outputs, positive_is_one: bool) -> None: ...

    def factors_of_failed(self, frames: Floats, scales: Floats) -> Floats: ...


@dataclass
class _Failures:
    """Frames in the form that `Probe` takes, and the rows of `outputs` that hold the best so far of each."""

    frames: Floats
    rows: Rows
    outputs: Outputs
    calibrator: Calibration | None

    def only(self, kept: Mask) -> "_Failures":
        return self if kept.all() else replace(self, frames=self.frames[kept], rows=self.rows[kept])

    def still_failing(self) -> "_Failures":
        return self.only(~self.outputs.valid[self.rows])


class Cascade:
    """The learned schedule, the search and ordered-statistics decoding (OSD), as far as `settings` has them.

    The search and OSD find codewords even in noise. They settle on one word without the CRC, which then
    tests only that, so a wrong word passes it no more often than by chance.
    """

    def __init__(self, code: Code, graph: TannerGraph, settings: Settings, threads: int) -> None:
        self._code, self._settings, self._threads = code, settings, threads
        self._probe = probe_of(code)
        self._worst_frame_seconds = settings.max_iterations * code.edges * _SECONDS_PER_MESSAGE
        self._schedule: Kernel | None = None
        self._search: Kernel | None = None
        self._osd: KernelPool[OrderedStatistics] | None = None
        if settings.runs_schedule(code):
            self._schedule = FloatEngine(code, graph, replace(settings, name="learned", follows_sweeps=True))
        if (networks := settings.search_networks(code)) is not None:
            effort = EFFORTS[settings.name]
            self._search = KernelPool(partial(build_search, code, graph, networks, effort))
            most_messages = effort.lanes * effort.rounds * iterations_of_a_round(code) * code.edges
            self._worst_frame_seconds += most_messages * _SECONDS_PER_SEARCHED_MESSAGE
        if max(code.H.shape) <= MAX_OSD_SIZE:
            rule = settings.check_rule()
            self._osd = KernelPool(
                lambda: OrderedStatistics(Frame(graph, rule), _OSD_RANKINGS, _OSD_PAIR_BITS)
            )

    def retry(
        self, soft: NDArray[Any], negated: bool, outputs: Outputs, calibrator: Calibration | None
    ) -> None:
        """Decode again the frames of `soft` (frames, n) that are not valid in `outputs`."""
        if calibrator is not None:
            calibrator.note_decoded(soft, outputs, negated)
        failed = np.flatnonzero(~outputs.valid)
        size = piece_size(len(failed), self._code.columns, 1, 1)
        retry_piece = self._retry_thoroughly if self._settings.name == "best" else self._retry_quickly
        for first in range(0, len(failed), size):
            rows = failed[first : first + size]
            frames = self._probe.column_map.spread(soft[rows], negated=negated)
            retry_piece(_Failures(frames, rows, outputs, calibrator))
            self._test_rescued(outputs, rows[outputs.rescued[rows]])

    def _retry_thoroughly(self, failures: _Failures) -> None:
        self._run_schedule(failures)
        failures = failures.still_failing()
        self._run_search(failures, ~self._is_stalled(failures))
        self._run_osd(failures)

    def _retry_quickly(self, failures: _Failures) -> None:
        """The later stages take tens of times as long as the first, so they are spared noise,
        and frames of another code or of the other sign."""
        scores = self._probe.evidence.scores(failures.frames, self._probe.scales(failures.frames))
        if self._schedule is not None:
            words = failures.outputs.codewords[failures.rows]
            is_noise = looks_like_noise(self._code, scores, words, self._settings.max_iterations)
            self._run_schedule(self._without_inverted(failures.only(~is_noise)))
        if self._search is None and self._osd is None:
            return
        # The search can judge a weak frame by itself and gives it up cheaply, so its gate is wider.
        is_hopeless = self._probe.is_plainly_noise(scores) | self._probe.is_another_code(scores)
        failures = self._without_inverted(failures.only(~is_hopeless).still_failing())
        is_stalled = self._is_stalled(failures)
        self._run_search(failures.only(~is_stalled), True)
        stalled = failures.only(is_stalled)
        known = np.count_nonzero(np.abs(stalled.frames) > 0, axis=1) - len(self._code.shortened_positions)
        self._run_osd(stalled.only(known >= self._code.k))

    def _without_inverted(self, failures: _Failures) -> _Failures:
        return failures.only(~self._probe.is_inverted(failures.frames)) if len(failures.rows) else failures

    def _is_stalled(self, failures: _Failures) -> Mask:
        """Whether erasures keep every message from some information bit. Only elimination can fill those."""
        return self._probe.evidence.has_stopping_set(failures.frames, self._code.info_positions)

    def _run_schedule(self, failures: _Failures) -> None:
        if self._schedule is None or not len(failures.rows):
            return
        llr, factors = self._as_llrs(failures)
        found = self._run(self._schedule, Outputs, llr, failures)
        if found.posteriors is not None:
            np.divide(found.posteriors, factors, out=found.posteriors)
        valid = found.valid & self._passes_crc(found.codewords)
        self._take(found, valid | self._is_nearer_miss(found, ~valid, failures), failures)
        failures.outputs.valid[failures.rows] = valid

    def _run_search(self, failures: _Failures, may_be_sure: Mask | bool) -> None:
        if self._search is None or not len(failures.rows):
            return
        found = self._run(self._search, SearchOutputs, failures.frames, failures)
        has_word = found.outcomes >= UNSURE_WORD
        self._take(
            found, has_word | self._is_nearer_miss(found, found.outcomes == NEAR_MISS, failures), failures
        )
        is_sure = (found.outcomes >= LIKELY_WORD) & may_be_sure
        is_sure[is_sure] = self._passes_crc(found.codewords[is_sure])
        if is_sure.any():
            is_in_doubt = found.outcomes[is_sure] < SURE_WORD
            is_sure[is_sure] = ~self._has_rival(
                failures.frames[is_sure], found.codewords[is_sure], is_in_doubt
            )
        failures.outputs.valid[failures.rows] = is_sure
        failures.outputs.rescued[failures.rows] = has_word & ~is_sure

    def _has_rival(self, frames: Floats, words: NDArray[np.uint8], is_in_doubt: Mask) -> Mask:
        """Of two words that fit alike, the search may meet only one, so OSD gives a second opinion.

        It does so on every faded frame too: a fade can hide a whole codeword, which the networks cannot see.
        """
        has_rival = np.zeros(len(frames), bool)
        if self._osd is None:
            return has_rival
        scales = self._probe.scales(frames)
        is_faded = self._probe.looks_faded(frames, scales)
        least = np.where(is_faded, _LEAST_MARGIN_IF_FADED, _LEAST_MARGIN)
        for row in np.flatnonzero(is_in_doubt | is_faded):
            with np.errstate(over="ignore", invalid="ignore"):
                llr = frames[row : row + 1] * scales[row]
            osd = self._osd.borrow()
            has_rival[row] = osd.margins(llr, words[row : row + 1])[0] < least[row]
            self._osd.give_back(osd)
        return has_rival

    def _run_osd(self, failures: _Failures) -> None:
        if self._osd is None or not len(failures.rows):
            return
        llr, outputs, rows = self._as_llrs(failures)[0], failures.outputs, failures.rows
        found = self._run(self._osd, Outputs, llr, failures)
        has_word = outputs.valid[rows] | outputs.rescued[rows]
        is_better = found.rescued & (
            ~has_word | (_cost(found.codewords, llr) < _cost(outputs.codewords[rows], llr))
        )
        rows, codewords = rows[is_better], found.codewords[is_better]
        outputs.codewords[rows], outputs.valid[rows], outputs.rescued[rows] = codewords, False, True
        if outputs.posteriors is not None:
            outputs.posteriors[rows] = np.abs(outputs.posteriors[rows]) * np.where(codewords, -1, 1)

    def _test_rescued(self, outputs: Outputs, rows: Rows) -> None:
        if self._settings.crc is not None and len(rows):
            outputs.valid[rows] = self._passes_crc(outputs.codewords[rows])

    def _as_llrs(self, failures: _Failures) -> tuple[Floats, Floats]:
        """The frames as true LLRs, and the factors (frames, 1) that made them so."""
        scales, (low, high) = self._probe.scales(failures.frames), _PLAUSIBLE_SCALES
        if failures.calibrator is not None:
            factors = failures.calibrator.factors_of_failed(failures.frames, scales)
        else:
            factors = np.where((low < scales) & (scales < high), np.float32(1), scales)
        with np.errstate(over="ignore", invalid="ignore"):
            return failures.frames * factors[:, None], factors[:, None]

    def _passes_crc(self, codewords: NDArray[np.uint8]) -> Mask | bool:
        crc = self._settings.crc
        return crc is None or crc.holds(codewords[:, self._code.info_positions])

    def _is_nearer_miss(self, found: Outputs, missed: Mask, failures: _Failures) -> Mask:
        """A frame that fails again keeps the nearer miss, whose information bits may well be right."""
        count, is_nearer = self._probe.evidence.unsatisfied, missed.copy()
        if missed.any():
            is_nearer[missed] = count(found.codewords[missed]) < count(
                failures.outputs.codewords[failures.rows[missed]]
            )
        return is_nearer

    @staticmethod
    def _take(found: Outputs, taken: Mask, failures: _Failures) -> None:
        outputs, rows = failures.outputs, failures.rows[taken]
        outputs.codewords[rows] = found.codewords[taken]
        if outputs.posteriors is not None and found.posteriors is not None:
            outputs.posteriors[rows] = found.posteriors[taken]

    def _run(self, stage: Kernel, kind: type[AnyOutputs], values: Floats, failures: _Failures) -> AnyOutputs:
        outputs, count = failures.outputs, len(values)
        own = kind(count, self._code.columns, outputs.posteriors is not None)
        size = piece_size(count, self._code.columns, 1, self._threads)
        run_pieces(
            lambda first: stage.decode(values[first : first + size], own, first),
            range(0, count, size),
            self._threads,
            min(size, count) * self._worst_frame_seconds,
            own.cancel,
        )
        outputs.messages[failures.rows] += own.messages
        outputs.unsent[failures.rows] += own.unsent
        return own


def _cost(words: NDArray[np.uint8], llr: Floats) -> NDArray[np.float64]:
    """The sum of the sizes of the LLRs that each word defies."""
    return np.where(np.where(words, llr > 0, llr < 0), np.abs(llr), 0).sum(axis=1, dtype=np.float64)
