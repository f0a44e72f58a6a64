"""The block that finds frames in a stream of samples."""

from collections import deque

import numpy as np
import pmt

from reldec_sdr.arguments import require_number
from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Block, Buffers, signature
from reldec_sdr.blocks.radio.stream_tags import StreamTags
from reldec_sdr.link.frame_finder import FilteredFrameFinder, SynchronisedFrame
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format

_SAMPLES_PER_CALL = 2**14


class frame_synchroniser(Block):
    """Matched-filtered samples in; whole frames out, one item a symbol, with timing and frequency corrected.

    A frame is tagged `frame_start` and `frequency_offset` (as a fraction of the symbol rate), and gets
    the latest of each other tag that came since the frame before. Once a radio has tagged `rx_time` and
    `rx_rate`, every frame gets its own `rx_time`.

    Args:
        frame: the format sent. It needs a preamble of 16 or more symbols, and 16 or more pilots.
        samples_per_symbol: from 2 to 16.
        max_frequency_offset: the range searched each way, as a fraction of the symbol rate, up to 0.2.
        decimation: the radio's samples for each that arrives here. Filters leave `rx_rate` as it was.
        delay: of the filters before this block, in symbols. It is taken off each frame's time.

    Attributes:
        frames: frames found so far.
        lost_frames: those missing from a run of frames, after a fade or lost samples.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 2,
        max_frequency_offset: float = 0.02,
        decimation: float = 1,
        delay: float = 0,
    ) -> None:
        finder = FilteredFrameFinder(require_frame_format(frame), samples_per_symbol, max_frequency_offset)
        super().__init__(signature([np.complex64]), signature([np.complex64]))
        self.frame, self.frames, self.lost_frames = frame, 0, 0
        self._finder = finder
        self._tags = StreamTags(
            self.logger.warn,
            frame.symbols * samples_per_symbol,
            samples_per_symbol,
            require_number("delay", delay, 0, 1e9) * samples_per_symbol,
            require_number("decimation", decimation, 1e-6, 1e9),
        )
        self._samples_read = 0
        self._found: deque[SynchronisedFrame] = deque()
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
            self._tags.take(self._samples_read + tag.offset - first, tag)
        self._found.extend(self._finder.push(samples))
        self.lost_frames = self._finder.missing.count
        self._samples_read += len(samples)
        self.consume_each(len(samples))

    def _tag(self, offset: int, found: SynchronisedFrame) -> None:
        values = self._tags.of_frame(found.start)
        values[tags.FRAME_START_NAME] = pmt.PMT_T
        values[str(tags.FREQUENCY_OFFSET)] = pmt.from_double(found.frequency_offset)
        for name, value in values.items():
            self.add_item_tag(0, offset, pmt.intern(name), value)
