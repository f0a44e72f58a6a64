"""The block that finds frames in a stream of samples."""

from collections import deque
from typing import Any

import numpy as np
import pmt

from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Block, Buffers, signature
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format
from reldec_sdr.modem.synchronisation import SynchronisedFrame, Synchroniser

_SAMPLES_PER_CALL = 2**14
_MAX_WAITING_TAGS = 1024


class frame_synchroniser(Block):
    """Matched-filtered samples in; whole frames out, one item a symbol, with timing and frequency corrected.

    A frame is tagged `frame_start` and `frequency_offset` (as a fraction of the symbol rate), and gets
    the latest of each other tag that came since the frame before. The arguments are those of `Synchroniser`.

    Attributes:
        frames: frames found so far.
    """

    def __init__(
        self, frame: FrameFormat, samples_per_symbol: int = 2, max_frequency_offset: float = 0.02
    ) -> None:
        synchroniser = Synchroniser(require_frame_format(frame), samples_per_symbol, max_frequency_offset)
        super().__init__(signature([np.complex64]), signature([np.complex64]))
        self.frame, self.frames = frame, 0
        self._synchroniser = synchroniser
        self._frame_samples = frame.symbols * samples_per_symbol
        self._samples_read = 0
        self._found: deque[SynchronisedFrame] = deque()
        self._waiting_tags: deque[tuple[int, Any]] = deque(maxlen=_MAX_WAITING_TAGS)
        self.set_output_multiple(frame.symbols)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for nothing lets the frames already found leave after the input has ended.
        return [0 if self._found else 1]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self._found:
            self._read(inputs[0][:_SAMPLES_PER_CALL])
        length = self.frame.symbols
        count = min(len(self._found), len(outputs[0]) // length)
        for row in range(count):
            found = self._found.popleft()
            outputs[0][row * length : (row + 1) * length] = found.symbols
            self._tag(self.nitems_written(0) + row * length, found)
        self.frames += count
        return count * length

    def _read(self, samples: np.ndarray) -> None:
        first = self.nitems_read(0)
        for tag in self.get_tags_in_range(0, first, first + len(samples)):
            self._waiting_tags.append((self._samples_read + tag.offset - first, tag))
        self._found.extend(self._synchroniser.push(samples))
        self._samples_read += len(samples)
        self.consume_each(len(samples))

    def _tag(self, offset: int, found: SynchronisedFrame) -> None:
        values = {}
        # Filters put a transmitter's tags a little ahead of their frame, so the middle is the safer boundary.
        while self._waiting_tags and self._waiting_tags[0][0] < found.start + self._frame_samples / 2:
            tag = self._waiting_tags.popleft()[1]
            values[str(tag.key)] = tag.value
        # A length counted in samples would be wrong here.
        values.pop(str(tags.PACKET_LENGTH), None)
        values[tags.FRAME_START_NAME] = pmt.PMT_T
        values[str(tags.FREQUENCY_OFFSET)] = pmt.from_double(found.frequency_offset)
        for name, value in values.items():
            self.add_item_tag(0, offset, pmt.intern(name), value)
