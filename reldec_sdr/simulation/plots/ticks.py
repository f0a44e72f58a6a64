"""Readable ticks on a logarithmic axis, however little it spans. Importing this imports matplotlib."""

import math
from collections.abc import Sequence

from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter

_FEWEST_TICKS, _MOST_TICKS = 3, 10


class _RoundValues(Locator):
    """Powers of ten; or 1, 2 and 5 times them; or evenly spaced values: the first that gives enough."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((max(vmin, 1e-300), max(vmax, 1e-300)))
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for multiples in ((1,), (1, 2, 5)):
            values = (by * 10.0**power for power in powers for by in multiples)
            ticks = [value for value in values if low <= value <= high]
            if len(ticks) >= _FEWEST_TICKS:
                return ticks[:: -math.ceil(len(ticks) / _MOST_TICKS)][::-1]
        even = MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=_FEWEST_TICKS).tick_values(low, high)
        return [tick for tick in even if low <= tick <= high]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        low, high = sorted((v0, v1))
        if not 0 < high < math.inf:
            return 0.1, 1
        low = low if low > 0 else high / 10
        return (low / 2, high * 2) if high < low * 1.001 else (low, high)


class _ShortNumbers(Formatter):
    """Plain numbers, but powers of ten on an axis that reaches very small ones."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        assert self.axis is not None
        if min(self.axis.get_view_interval()) >= 1e-3:
            return f"{x:,.10g}"
        digits, power = f"{x:.6e}".split("e")
        factor = "" if float(digits) == 1 else rf"{float(digits):g}\times"
        return rf"$\mathdefault{{{factor}10^{{{int(power)}}}}}$"


def set_readable_ticks(axis: Axis) -> None:
    """For an axis that is logarithmic already."""
    axis.set_major_locator(_RoundValues())
    axis.set_major_formatter(_ShortNumbers())
    axis.set_minor_locator(LogLocator(subs=range(2, 10), numticks=100))
    axis.set_minor_formatter(NullFormatter())
