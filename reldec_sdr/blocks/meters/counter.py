"""The error-rate counter."""

import numpy as np
import pmt

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Buffers, signature
from reldec_sdr.blocks.gateway.framed import FrameBlock
from reldec_sdr.codes import Code, load_code

_MAX_WINDOW = 10**6


def frame_bits(code: Code | PathLike | int) -> int:
    """The k of a code, or a number of bits given as such."""
    return require_integer("the bits of a frame", code, 1) if isinstance(code, int) else load_code(code).k


class error_counter(FrameBlock):
    """Compares the bits sent (input 0) with those decoded (input 1), frame by frame.

    Its three outputs, which may be left open, give BER, FER and messages per frame after each frame.
    Any message on the `reset` port starts the count again.

    Args:
        code: a Code, a built-in name or a matrix file; or the number of bits in a frame.
        window: the outputs cover this many of the latest frames, or all of them if it is 0.

    Attributes:
        counted_frames, frame_errors, bit_errors, messages: totals since the last reset.
        undetected_errors: wrong frames that the decoder tagged as valid.
    """

    def __init__(self, code: Code | PathLike | int, window: int = 0) -> None:
        bits = frame_bits(code)
        super().__init__(signature([np.uint8] * 2), signature([np.float32] * 3, required=0), bits, 1)
        self._bits = bits
        self._window = require_integer("window", window, 0, _MAX_WINDOW)
        self._clear()
        self.add_message_input("reset", lambda _: self._clear())

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.counted_frames * self._bits, 1)

    @property
    def fer(self) -> float:
        return self.frame_errors / max(self.counted_frames, 1)

    @property
    def messages_per_frame(self) -> float:
        return self.messages / max(self.counted_frames, 1)

    def reset(self, *_: object) -> None:
        """Start the count again, between two frames. Companion passes the value whose change asked for it."""
        self._wants_reset = True

    def _clear(self) -> None:
        self._wants_reset = False
        self.counted_frames = self.frame_errors = self.bit_errors = self.messages = self.undetected_errors = 0
        # A ring of the running totals after each of the latest frames.
        self._history = np.zeros((self._window, 3), np.int64)

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        if self._wants_reset:
            self._clear()
        sent, decoded = inputs
        counts = np.zeros((len(sent), 3), np.int64)
        counts[:, 0] = np.count_nonzero(sent != decoded, axis=1)
        counts[:, 1] = counts[:, 0] > 0
        for row, value in self.tag_values(tags.MESSAGES, len(sent), port=1).items():
            counts[row, 2] = pmt.to_long(value)
        if counts[:, 1].any():
            validity = self.tag_values(tags.VALID, len(sent), port=1)
            self.undetected_errors += sum(
                pmt.to_bool(value) for row, value in validity.items() if counts[row, 1]
            )

        totals = counts.cumsum(axis=0) + np.array([self.bit_errors, self.frame_errors, self.messages])
        frames = self.counted_frames + np.arange(1, len(sent) + 1)
        self.bit_errors, self.frame_errors, self.messages = totals[-1].tolist()
        self.counted_frames += len(sent)
        if window := self._window:
            before = np.concatenate([self._history[frames[:window] % window], totals[:-window]])
            self._history[frames[-window:] % window] = totals[-window:]
            totals, frames = totals - before, np.minimum(frames, window)
        means = totals / frames[:, np.newaxis] / (self._bits, 1, 1)
        for output, mean in zip(outputs, means.T, strict=False):
            output[:, 0] = mean
