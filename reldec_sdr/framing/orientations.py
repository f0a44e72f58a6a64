"""The ways in which a demodulator can turn and reorder the bits that were sent."""

from itertools import product
from typing import NamedTuple

from reldec_sdr.arguments import require_choice

# Swapping I and Q moves a frame's even bits one place on and its odd bits one back, or the reverse if the
# frame starts in mid symbol. OQPSK locked a quarter turn off also pairs I with the Q of another symbol.
_SHIFTS = {"bpsk": (0,), "qpsk": (0, 1, -1), "oqpsk": (0, 1, -1, 2, -2)}
MODULATIONS = tuple(_SHIFTS)


class Orientation(NamedTuple):
    """Bit i of a frame at `start` is `even_sign * soft[start + i + shift]` if i is even, and
    `odd_sign * soft[start + i - shift]` if it is odd."""

    shift: int
    even_sign: int
    odd_sign: int

    def after(self, bits: int) -> "Orientation":
        """That of a frame which starts so many bits later, or earlier, in the same stream."""
        return Orientation(-self.shift, self.odd_sign, self.even_sign) if bits % 2 else self

    def reach(self, bits: int) -> int:
        """How many soft values from its start on hold a frame of so many bits."""
        last_shift = self.shift if bits % 2 else -self.shift
        return bits + max(last_shift, -last_shift - 1)


def orientations(modulation: str) -> list[Orientation]:
    """All that a demodulator for one of `MODULATIONS` leaves open."""
    shifts = _SHIFTS[require_choice("modulation", modulation, MODULATIONS)]
    if modulation == "bpsk":
        return [Orientation(0, 1, 1), Orientation(0, -1, -1)]
    return [Orientation(*each) for each in product(shifts, (1, -1), (1, -1))]
