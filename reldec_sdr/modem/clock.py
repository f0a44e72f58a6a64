"""The time of any sample, from the few that a radio stamps."""

import math
from collections import deque
from typing import NamedTuple

_MAX_STAMPS = 1024


class Time(NamedTuple):
    """In two parts, as radios give it: one float would lose the nanoseconds of a date."""

    seconds: int
    fraction: float

    def after(self, seconds: float) -> "Time":
        whole, fraction = divmod(self.fraction + seconds, 1)
        return Time(self.seconds + int(whole) + int(fraction), fraction % 1)


class _Stamp(NamedTuple):
    sample: float
    time: Time | None
    rate: float | None

    def time_of(self, sample: float) -> Time | None:
        if self.time is None or sample == self.sample:
            return self.time
        return None if self.rate is None else self.time.after((sample - self.sample) / self.rate)


class SampleClock:
    """Takes stamps, and answers questions, each in rising order of sample."""

    def __init__(self) -> None:
        self._stamps = deque([_Stamp(-math.inf, None, None)], _MAX_STAMPS)

    @property
    def lacks_rate(self) -> bool:
        """Whether the stream has a time, but no rate by which to count on from it."""
        return self._stamps[-1].time is not None and self._stamps[-1].rate is None

    def set_time(self, sample: int, time: Time | None) -> None:
        self._stamps.append(_Stamp(sample, time, self._stamps[-1].rate))

    def set_rate(self, sample: int, rate: float | None) -> None:
        """`rate` is in samples a second."""
        self._stamps.append(_Stamp(sample, self._stamps[-1].time_of(sample), rate))

    def time_of(self, sample: float, stamped_by: float) -> Time | None:
        """By the last stamp up to the sample `stamped_by`; None without both a time and a rate."""
        while len(self._stamps) > 1 and self._stamps[1].sample <= stamped_by:
            self._stamps.popleft()
        return self._stamps[0].time_of(sample) if self._stamps[0].sample <= stamped_by else None
