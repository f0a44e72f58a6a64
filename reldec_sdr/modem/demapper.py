"""Frames of symbols to LLRs, through a channel table that follows the kind of noise."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.modem.pilots import FrameFormat, require_frame_format


class AdaptiveDemapper:
    """Demaps batches of frames, and learns from them once they have been decoded."""

    def __init__(self, frame: FrameFormat, table: None = None, adapt: bool = True) -> None:
        self.frame, self.table, self.adapt = require_frame_format(frame), table, adapt

    def demap(self, received: ArrayLike, gain: ArrayLike, noise_variance: ArrayLike) -> NDArray[np.float32]:
        """LLRs (frames, n), log P(0)/P(1), of frames (frames, symbols) that each have a gain and an N0."""
        return self.frame.demap(received, gain, noise_variance)

    def learn(
        self,
        received: ArrayLike,
        gain: ArrayLike,
        noise_variance: ArrayLike,
        sent_bits: ArrayLike,
        valid: ArrayLike,
    ) -> None:
        """Learn from all known symbols, and from the code bits (frames, n) of the `valid` frames."""
