"""Where a carrier lies in a stream of samples."""

from typing import NamedTuple

FEWEST_SAMPLES_PER_SYMBOL, MOST_SAMPLES_PER_SYMBOL = 1.1, 1024


class Tuning(NamedTuple):
    samples_per_symbol: float
    offset: float
    """From the stream's centre, in cycles a sample."""
    rolloff: float

    def distance_to(self, offset: float) -> float:
        """In cycles a sample, the shorter way round."""
        return abs(wrapped(offset - self.offset))

    def covers(self, offset: float) -> bool:
        """Whether that lies within half a symbol rate."""
        return self.distance_to(offset) * self.samples_per_symbol < 0.5


def wrapped(frequency: float) -> float:
    """Its alias within half a cycle a sample of 0."""
    return (frequency + 0.5) % 1 - 0.5
