"""`Probe`: what can be told cheaply about soft values of unknown scale."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.int8_engine import Int8Engine
from reldec_sdr.decoding.llr import ColumnMap
from reldec_sdr.decoding.settings import Settings
from reldec_sdr.kernels.decoder import waterfall
from reldec_sdr.kernels.decoder.evidence import Evidence
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.outputs import Outputs
from reldec_sdr.kernels.decoder.settings import WaterfallModel
from reldec_sdr.kernels.signal.noise import normal

Floats = NDArray[np.float32]
Scores = NDArray[np.float64]

_TRIAL_ITERATIONS = 20  # enough for all but the frames at the threshold
_EXAMPLE_VALUES = 2**15  # simulated to find a code's mean scores, to about a tenth of a deviation
_SHORTFALL_DB = 0.3  # below the code's threshold, so that most examples just fail
# The rest are scores, in standard deviations of those of Gaussian noise.
_MARGIN = 2.2  # below the mean of frames that the code just fails on; 1.4% of those are lower
_NARROW_MARGIN = 1.2  # the same for the search, whose frames are a little stronger
_FADED_MARGIN = 1.0  # below their mean shape: a frame is taken for faded, which costs only a second opinion
_LEAST_THRESHOLD = 2.65  # noise passes it in 0.4% of its frames
_MOST_THRESHOLD = 4.0  # noise passes it in 1 frame in 30,000, so a higher one would save no time
_CLEAR_EVIDENCE = 6.0  # a signal this strong lies two deviations above that
_ODD_SHAPE = 3.6  # tails this heavy are fading: noise shows them in 1 frame in 6,000
_TOO_CLEAN = 4.0  # above the mean shape of frames that just fail: the signal is strong, or clipped
_TRACE_OF_FADING = 2.3  # in the parities alone, or in heavy tails; noise shows each in 1% of its frames


class Probe:
    """Its methods take contiguous float32 frames with one value a column of H, positive for bit 0."""

    def __init__(self, code: Code) -> None:
        self.code, self.column_map = code, ColumnMap(code)
        self._gap_db = waterfall.gap_to_capacity_db(code.k)
        self._waterfall = WaterfallModel(code.k, len(code.shortened_positions), self._gap_db)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.code.H)

    @cached_property
    def _engine(self) -> Int8Engine:
        settings = Settings("fast", _TRIAL_ITERATIONS, "iteration", None)
        return Int8Engine(self.code, TannerGraph(self.code.H, self.code.lifting), settings)

    def scales(self, frames: Floats) -> Floats:
        """For each frame, the factor that gives it the LLRs of a frame that the code can just decode."""
        return self._waterfall.scales(frames)

    def try_decoding(self, frames: Floats) -> Outputs:
        outputs = Outputs(len(frames), self.code.columns, False)
        self._engine.decode(frames, outputs, 0)
        return outputs

    def examples(self, frames: int, has_signal: bool) -> Floats:
        """Seeded noise, with or without a codeword that is slightly too weak for it."""
        mean = waterfall.mean_llr(self.code.rate, self._gap_db - _SHORTFALL_DB)
        values = normal(1, (frames, self.code.n), None, 0, (2 * mean) ** 0.5)
        return self.column_map.spread(values + np.float32(mean * has_signal))

    @cached_property
    def signal_scores(self) -> NDArray[np.float64]:
        """The mean shape and parity scores of frames that the code just fails on."""
        frames = self.examples(max(2, _EXAMPLE_VALUES // self.code.columns), True)
        return self.evidence.scores(frames, self.scales(frames))[:, :2].mean(axis=0).clip(0.1).round(1)

    @property
    def sees_clearly(self) -> bool:
        """Whether `looks_like_noise` takes hardly any frame that could be decoded for noise."""
        return bool(np.hypot(*self.signal_scores) >= _CLEAR_EVIDENCE)

    def _matched_score(
        self, scores: Scores, more: Scores | float, more_weight: float
    ) -> tuple[Scores, float]:
        """The maximal-ratio sum of the scores, and its mean on frames that the code just fails on."""
        shape_weight, parity_weight = self.signal_scores
        strength = float(np.linalg.norm([shape_weight, parity_weight, more_weight]))
        total = shape_weight * scores[:, 0] + parity_weight * scores[:, 1] + more_weight * more
        return total / strength, strength

    def looks_like_noise(
        self, scores: Scores, more: Scores | float = 0, more_weight: float = 0
    ) -> NDArray[np.bool_]:
        """Whether each row of `evidence.scores` shows no trace of a codeword. `more` is a further score."""
        shape, parity, promised = scores.T
        score, strength = self._matched_score(scores, more, more_weight)
        is_low = score < min(max(strength - _MARGIN, _LEAST_THRESHOLD), _MOST_THRESHOLD)
        # Fading gives a signal heavier tails than noise has.
        is_faded = shape <= -_ODD_SHAPE
        return _breaks_promise(parity, promised) | (is_low & ~is_faded & (parity < _MOST_THRESHOLD))

    def looks_faded(self, frames: Floats, scales: Floats) -> NDArray[np.bool_]:
        """Whether the sizes of each frame's values vary more than Gaussian noise explains."""
        return self.evidence.scores(frames, scales)[:, 0] < self.signal_scores[0] - _FADED_MARGIN

    def is_plainly_noise(self, scores: Scores) -> NDArray[np.bool_]:
        """As `looks_like_noise`, but where the code does not see clearly, it lets weak frames pass."""
        if self.sees_clearly:
            return self.looks_like_noise(scores)
        shape, parity, promised = scores.T
        score, strength = self._matched_score(scores, 0, 0)
        is_low = score < min(strength - _NARROW_MARGIN, _LEAST_THRESHOLD)
        return _breaks_promise(parity, promised) | (is_low & (np.maximum(parity, -shape) < _TRACE_OF_FADING))

    def is_another_code(self, scores: Scores) -> NDArray[np.bool_]:
        """Whether each frame is too clean for noise to be the cause, yet lacks a weak frame's parities."""
        shape, parity = self.signal_scores
        expected = np.minimum(parity, scores[:, 2])  # erasures leave fewer parities to see
        return (scores[:, 0] > shape + _TOO_CLEAN) & (scores[:, 1] < expected - _MARGIN)

    def is_inverted(self, frames: Floats) -> NDArray[np.bool_]:
        """Whether each frame decodes only with the other sign. Checks of even length cannot tell that."""
        inverted = np.negative(frames)
        inverted[:, self.code.shortened_positions] = np.inf
        is_inverted = self.try_decoding(inverted).valid
        if is_inverted.any():
            is_inverted[is_inverted] = ~self.try_decoding(frames[is_inverted]).valid
        return is_inverted


def _breaks_promise(parity: Scores, promised: Scores) -> NDArray[np.bool_]:
    """Clipping gives noise the peaks of a signal, but not its parities."""
    return (promised > _CLEAR_EVIDENCE) & (parity < promised / 3)


@lru_cache(maxsize=16)
def probe_of(code: Code) -> Probe:
    return Probe(code)
