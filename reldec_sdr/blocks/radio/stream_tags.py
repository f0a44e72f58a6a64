"""Carries the tags of a stream of samples over to the frames that are found in it."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import pmt

from reldec_sdr.blocks.radio.bursts import BURST_TAGS
from reldec_sdr.modem.clock import SampleClock, Time

_MAX_WAITING_TAGS = 1024
_TIME, _RATE = "rx_time", "rx_rate"


class StreamTags:
    """A frame gets the latest of each tag that came since the frame before, and its own `rx_time`.

    Args:
        frame_samples, samples_per_symbol: in the stream.
        delay: from the time that a frame is given to its start, in samples.
        decimation: the radio's samples for each of the stream's.

    Attributes:
        has_any: whether the stream has had a tag.
    """

    def __init__(
        self,
        warn: Callable[[str], None],
        frame_samples: float,
        samples_per_symbol: float,
        delay: float,
        decimation: float = 1,
    ) -> None:
        self._warn, self._frame_samples, self._samples_per_symbol = warn, frame_samples, samples_per_symbol
        self._delay, self._decimation = delay, decimation
        self._clock, self._has_warned, self.has_any = SampleClock(), False, False
        self._waiting: deque[tuple[int, Any]] = deque(maxlen=_MAX_WAITING_TAGS)

    def take(self, sample: int, tag: Any) -> None:
        name = str(tag.key)
        self.has_any = True
        if name == _TIME:
            self._clock.set_time(sample, _read_time(tag.value))
        elif name == _RATE:
            rate = _read_number(tag.value)
            self._clock.set_rate(sample, rate / self._decimation if rate and rate > 0 else None)
        # These speak of samples, and would be wrong on a frame.
        if name not in (_TIME, *BURST_TAGS):
            self._waiting.append((sample, tag))

    def of_frame(self, start: float) -> dict[str, Any]:
        """PMT values by name, for the next frame."""
        values = {}
        # Filters put a transmitter's tags a little ahead of their frame, so the middle is the safer boundary.
        while self._waiting and self._waiting[0][0] < start + self._frame_samples / 2:
            tag = self._waiting.popleft()[1]
            values[str(tag.key)] = tag.value
        time = self._clock.time_of(start - self._delay, start + self._samples_per_symbol)
        if time is not None:
            seconds, fraction = time if time.seconds >= 0 else (0, 0.0)  # the tag has no sign
            values[_TIME] = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        elif self._clock.lacks_rate and not self._has_warned:
            self._has_warned = True
            self._warn("frames get no rx_time, since no rx_rate tag gives the sample rate")
        return values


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
