"""The block that finds frames in a stream of samples."""

import math
from collections import deque
from typing import Any

import numpy as np
import pmt

from reldec_sdr.arguments import require_number
from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Block, Buffers, signature
from reldec_sdr.blocks.radio.bursts import BURST_TAGS
from reldec_sdr.modem.clock import SampleClock, Time
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format
from reldec_sdr.modem.synchronisation import SynchronisedFrame, Synchroniser

_SAMPLES_PER_CALL = 2**14
_MAX_WAITING_TAGS = 1024
_TIME, _RATE = "rx_time", "rx_rate"


class frame_synchroniser(Block):
    """Matched-filtered samples in; whole frames out, one item a symbol, with timing and frequency corrected.

    A frame is tagged `frame_start` and `frequency_offset` (as a fraction of the symbol rate), and gets
    the latest of each other tag that came since the frame before. Once a radio has tagged `rx_time` and
    `rx_rate`, every frame gets its own `rx_time`. The first three arguments are those of `Synchroniser`.

    Args:
        decimation: the radio's samples for each that arrives here. Filters leave `rx_rate` as it was.
        delay: of the filters before this block, in symbols. It is taken off each frame's time.

    Attributes:
        frames: frames found so far.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 2,
        max_frequency_offset: float = 0.02,
        decimation: float = 1,
        delay: float = 0,
    ) -> None:
        synchroniser = Synchroniser(require_frame_format(frame), samples_per_symbol, max_frequency_offset)
        super().__init__(signature([np.complex64]), signature([np.complex64]))
        self.frame, self.frames = frame, 0
        self._synchroniser = synchroniser
        self._frame_samples = frame.symbols * samples_per_symbol
        self._samples_per_symbol = samples_per_symbol
        self._decimation = require_number("decimation", decimation, 1e-6, 1e9)
        self._delay = require_number("delay", delay, 0, 1e9) * samples_per_symbol
        self._clock, self._has_warned = SampleClock(), False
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
            self._take_tag(self._samples_read + tag.offset - first, tag)
        self._found.extend(self._synchroniser.push(samples))
        self._samples_read += len(samples)
        self.consume_each(len(samples))

    def _take_tag(self, sample: int, tag: Any) -> None:
        name = str(tag.key)
        if name == _TIME:
            self._clock.set_time(sample, _read_time(tag.value))
        elif name == _RATE:
            rate = _read_number(tag.value)
            self._clock.set_rate(sample, rate / self._decimation if rate and rate > 0 else None)
        # These speak of samples, and would be wrong on a frame.
        if name not in (_TIME, *BURST_TAGS):
            self._waiting_tags.append((sample, tag))

    def _tag(self, offset: int, found: SynchronisedFrame) -> None:
        values = {}
        # Filters put a transmitter's tags a little ahead of their frame, so the middle is the safer boundary.
        while self._waiting_tags and self._waiting_tags[0][0] < found.start + self._frame_samples / 2:
            tag = self._waiting_tags.popleft()[1]
            values[str(tag.key)] = tag.value
        time = self._clock.time_of(found.start - self._delay, found.start + self._samples_per_symbol)
        if time is not None:
            seconds, fraction = time if time.seconds >= 0 else (0, 0.0)  # the tag has no sign
            values[_TIME] = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        elif self._clock.lacks_rate and not self._has_warned:
            self._has_warned = True
            self.logger.warn("frames get no rx_time, since no rx_rate tag gives the sample rate")
        values[tags.FRAME_START_NAME] = pmt.PMT_T
        values[str(tags.FREQUENCY_OFFSET)] = pmt.from_double(found.frequency_offset)
        for name, value in values.items():
            self.add_item_tag(0, offset, pmt.intern(name), value)


def _read_number(value: Any) -> float | None:
    if not (pmt.is_real(value) or pmt.is_integer(value) or pmt.is_uint64(value)):
        return None
    return number if math.isfinite(number := pmt.to_python(value)) else None


def _read_time(value: Any) -> Time | None:
    """From a radio's tuple of whole seconds and a fraction, or from a plain number of seconds."""
    is_tuple = pmt.is_tuple(value) and pmt.length(value) == 2
    parts = [pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)] if is_tuple else [value, pmt.from_long(0)]
    seconds, fraction = map(_read_number, parts)
    if seconds is None or fraction is None:
        return None
    return Time(math.floor(seconds), seconds % 1).after(fraction)
