"""The later stages of `Decoder.auto` and `Decoder.best`: each takes the frames that the one before left."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.engines import FloatEngine, Kernel, KernelPool
from reldec_sdr.decoding.int8_engine import Int8Engine
from reldec_sdr.decoding.probe import Floats, probe_of
from reldec_sdr.decoding.settings import Settings
from reldec_sdr.decoding.threads import piece_size, run_pieces
from reldec_sdr.kernels.frame import Frame
from reldec_sdr.kernels.graph import TannerGraph
from reldec_sdr.kernels.osd import OrderedStatistics
from reldec_sdr.kernels.outputs import Outputs

MAX_OSD_SIZE = 2560
"""Ordered-statistics decoding takes cubic time, so it is off for a matrix with more columns or rows."""

_OSD_RANKINGS = (2, 6, 16)  # iterations whose posteriors are summed
_OSD_PAIR_BITS = 128
_SECONDS_PER_MESSAGE = 2e-7
# The true LLRs of a frame that fails, but might not have, have a waterfall scale within these.
_PLAUSIBLE_SCALES = (0.5, 1.6)
_NOISE_FRAMES, _MOST_NOISE_EDGES, _NOISE_ITERATIONS = 128, 10_000, 50
_UNSATISFIED_WEIGHT = 2.5

Rows = NDArray[np.int64]


class Calibration(Protocol):
    """What `rs.Calibrator` offers a decoder."""

    code: Code

    def calibrate(self, soft: NDArray[Any], *, positive_is_one: bool = False) -> Floats: ...

    def note_decoded(self, soft: NDArray[Any], outputs: Outputs, positive_is_one: bool) -> None: ...

    def factors_of_failed(self, frames: Floats, scales: Floats) -> Floats: ...


@lru_cache(maxsize=32)
def _unsatisfied_in_noise(code: Code, iterations: int) -> tuple[float, float]:
    """The mean and the deviation of how many checks the first stage leaves unsatisfied."""
    probe, outputs = probe_of(code), Outputs(_NOISE_FRAMES, code.columns, False)
    engine = Int8Engine(
        code, TannerGraph(code.H, code.lifting), Settings("fast", iterations, "iteration", None)
    )
    engine.decode(probe.examples(_NOISE_FRAMES, has_signal=False), outputs, 0)
    counts = probe.evidence.unsatisfied(outputs.codewords)
    # Noise now and then comes near a codeword, far more often than a Gaussian spread would have it.
    return float(counts.mean()), max(1.15 * float(counts.std()), 1)


class Cascade:
    """The learned schedule and, for "best", ordered-statistics decoding.

    The learned schedule takes tens of times as long as the first stage, so "auto" spares it noise.
    """

    def __init__(self, code: Code, graph: TannerGraph, settings: Settings, threads: int) -> None:
        self._code, self._crc, self._threads = code, settings.crc, threads
        self._probe = probe = probe_of(code)
        self._learned = FloatEngine(code, graph, replace(settings, name="learned", follows_sweeps=True))
        self._worst_frame_seconds = settings.max_iterations * code.edges * _SECONDS_PER_MESSAGE
        self._skips_noise = settings.name == "auto"
        self._noise: tuple[float, float] | None = None
        if self._skips_noise and code.edges <= _MOST_NOISE_EDGES and not probe.sees_clearly:
            self._noise = _unsatisfied_in_noise(code, min(settings.max_iterations, _NOISE_ITERATIONS))
        self._osd: Kernel | None = None
        if settings.name == "best" and max(code.H.shape) <= MAX_OSD_SIZE:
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
        for first in range(0, len(failed), size):
            rows = failed[first : first + size]
            frames = self._probe.column_map.spread(soft[rows], negated=negated)
            scales = self._probe.scales(frames)
            if self._skips_noise:
                kept = ~self._looks_like_noise(frames, scales, outputs, rows)
                rows, frames, scales = rows[kept], frames[kept], scales[kept]
            if len(rows):
                self._decode(frames, self._factors(frames, scales, calibrator)[:, None], outputs, rows)

    def _looks_like_noise(
        self, frames: Floats, scales: Floats, outputs: Outputs, rows: Rows
    ) -> NDArray[np.bool_]:
        if self._noise is None:
            return self._probe.looks_like_noise(frames, scales)
        # On a short code of low rate, a frame is best known by how near the first stage came.
        mean, deviation = self._noise
        nearness = (mean - self._probe.evidence.unsatisfied(outputs.codewords[rows])) / deviation
        return self._probe.looks_like_noise(frames, scales, nearness, _UNSATISFIED_WEIGHT)

    def _factors(self, frames: Floats, scales: Floats, calibrator: Calibration | None) -> Floats:
        if calibrator is not None:
            return calibrator.factors_of_failed(frames, scales)
        low, high = _PLAUSIBLE_SCALES
        return np.where((low < scales) & (scales < high), np.float32(1), scales)

    def _decode(self, frames: Floats, factors: Floats, outputs: Outputs, rows: Rows) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            llr = frames * factors
        found, count = self._run(self._learned, llr, outputs, rows), self._probe.evidence.unsatisfied
        valid = found.valid & self._passes_crc(found.codewords)
        # A frame that fails twice keeps the nearer miss, whose information bits may well be right.
        taken = valid | (count(found.codewords) < count(outputs.codewords[rows]))
        outputs.codewords[rows[taken]], outputs.valid[rows] = found.codewords[taken], valid
        if outputs.posteriors is not None and found.posteriors is not None:
            outputs.posteriors[rows[taken]] = (found.posteriors / factors)[taken]
        if self._osd is not None and not valid.all():
            self._keep_rescued(
                self._run(self._osd, llr[~valid], outputs, rows[~valid]), outputs, rows[~valid]
            )

    def _passes_crc(self, codewords: NDArray[np.uint8]) -> NDArray[np.bool_] | bool:
        return self._crc is None or self._crc.holds(codewords[:, self._code.info_positions])

    def _run(self, stage: Kernel, llr: Floats, outputs: Outputs, rows: Rows) -> Outputs:
        own = Outputs(len(rows), self._code.columns, outputs.posteriors is not None)
        size = piece_size(len(rows), self._code.columns, 1, self._threads)
        run_pieces(
            lambda first: stage.decode(llr[first : first + size], own, first),
            range(0, len(rows), size),
            self._threads,
            min(size, len(rows)) * self._worst_frame_seconds,
            own.cancel,
        )
        outputs.messages[rows] += own.messages
        return own

    def _keep_rescued(self, found: Outputs, outputs: Outputs, rows: Rows) -> None:
        rows, codewords = rows[found.rescued], found.codewords[found.rescued]
        outputs.codewords[rows], outputs.rescued[rows] = codewords, True
        outputs.valid[rows] = self._crc is not None and self._passes_crc(codewords)
        if outputs.posteriors is not None:
            outputs.posteriors[rows] = np.abs(outputs.posteriors[rows]) * np.where(codewords, -1, 1)
