"""What theory adds to a plot: the capacity limit, and the bit error rate with no code."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reldec_sdr.channel.awgn import esn0_from_ebn0
from reldec_sdr.channel.binary import MOST_PROBABILITY
from reldec_sdr.channel.theory import Theory, binary_limit
from reldec_sdr.simulation.plots.labels import conditions, curves, literal
from reldec_sdr.simulation.results.channel_names import ChannelName, modulation_of
from reldec_sdr.simulation.results.counts import SimulationResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_OUTAGE_BLOCKS = 32
_CURVE_POINTS = 60
_MODELS = ("awgn", "rayleigh", "impulsive", "burst")


class _Case(NamedTuple):
    """Curves that share a line of theory."""

    result: SimulationResult
    label: str  # what sets it apart from the other cases, after a comma
    colour: str


def capacity_limit(result: SimulationResult, axis: str = "ebn0") -> float | None:
    """The worst point at which any code of this rate could work with this modulation on this channel.

    It is an Eb/N0 in dB, an Es/N0 if `axis` is "esn0", or a probability; None if it is not known.
    """
    kind, rate = ChannelName.parse(result.channel).kind, result.k / result.n
    if kind in MOST_PROBABILITY:
        return binary_limit(kind, rate)
    theory = _theory(result)
    limit = None if theory is None else _limit(theory, rate)
    return None if theory is None or limit is None else limit - _offset(theory, rate, axis)


def draw_capacity(axes: "Axes", results: Sequence[SimulationResult], axis: str, with_outage: bool) -> None:
    """An upright line at each limit, and under slow fading the outage probability, which bounds the FER."""
    cases = _cases(results, by_code=True)
    for result, label, colour in cases:
        if (limit := capacity_limit(result, axis)) is None:
            _warn_of_gap("capacity limit", result)
            continue
        value = f"{limit:.3g}" if result.ebn0_db is None else f"{limit:.2f} dB"
        text = literal(f"capacity limit{label}: {value}")
        axes.axvline(limit, color=colour, linestyle="--", linewidth=1, label=text)
        axes.update_datalim([(limit, 1)], updatey=False)
    axes.autoscale_view()
    for result, label, colour in cases:
        if with_outage and (theory := _theory(result)) is not None and theory.fades:
            symbols, rate = -(-result.n // theory.modulation.bits_per_symbol), result.k / result.n
            blocks = -(-symbols // (ChannelName.parse(result.channel).fading_block or symbols))
            if blocks <= _MOST_OUTAGE_BLOCKS:
                points = np.linspace(*axes.get_xlim(), _CURVE_POINTS)
                chances = [theory.outage(esn0, rate, blocks) for esn0 in points + _offset(theory, rate, axis)]
                _draw_within(axes, points, chances, color=colour, linestyle="-.", label=f"outage{label}")


def draw_uncoded(axes: "Axes", results: Sequence[SimulationResult], axis: str) -> None:
    for result, label, colour in _cases(results, by_code=False):
        kind, (first, last) = ChannelName.parse(result.channel).kind, axes.get_xlim()
        points = (np.geomspace if axes.get_xscale() == "log" else np.linspace)(first, last, _CURVE_POINTS)
        if kind in MOST_PROBABILITY:
            points = points.clip(0, MOST_PROBABILITY[kind])
            rates = points / 2 if kind == "bec" else points
        elif (theory := _theory(result)) is not None:
            rates = np.array([theory.uncoded_ber(point + _offset(theory, 1, axis)) for point in points])
        else:
            _warn_of_gap("uncoded curve", result)
            continue
        axes.update_datalim([(first, max(rates.max(), 1e-12))], updatex=False)
        _draw_within(axes, points, rates, color=colour, linestyle=":", label=f"uncoded{label}")
    axes.autoscale_view()


def _draw_within(axes: "Axes", points: Any, values: Any, label: str, **look: Any) -> None:
    """A line that leaves the limits of the axes to the measurements."""
    from matplotlib.lines import Line2D

    shown = np.where(np.array(values) > 1e-14, values, np.nan)
    axes.add_artist(Line2D(points, shown, linewidth=1.3, label=literal(label), **look))


def _cases(results: Sequence[SimulationResult], by_code: bool) -> list[_Case]:
    firsts: dict[tuple[Any, ...], tuple[int, SimulationResult]] = {}
    for index, (result, *_) in enumerate(curves(results).values()):
        key = by_code and result.k / result.n, result.modulation, _points(result), result.channel
        firsts.setdefault(key, (index, result))
    phrases = []
    for _, result in firsts.values():
        _, modulation, _, channel, *_ = conditions(result)
        phrases.append((f"rate {result.k / result.n:.3g}" if by_code else "", modulation, channel))
    differing = [len(set(column)) > 1 for column in zip(*phrases, strict=True)]
    return [
        _Case(
            result,
            "".join(f", {phrase}" for phrase, differs in zip(own, differing, strict=True) if differs),
            f"C{index % 10}" if len(firsts) > 1 else "black",
        )
        for (index, result), own in zip(firsts.values(), phrases, strict=True)
    ]


def _points(result: SimulationResult) -> str:
    return next((word for word in result.settings.split() if word.startswith("points=")), "")


def _theory(result: SimulationResult) -> Theory | None:
    return _theory_of(result.modulation, _points(result), result.channel)


@lru_cache(maxsize=32)
def _theory_of(modulation_name: str, points: str, channel: str) -> Theory | None:
    name, modulation = ChannelName.parse(channel), modulation_of(modulation_name, points)
    if modulation is None or name.own or name.kind not in _MODELS:
        return None
    hit_power = 10 ** ((name.hit_power_db or 0) / 10)
    return Theory(modulation, name.kind == "rayleigh", name.hit_share or 0, hit_power)


_limit = lru_cache(maxsize=32)(Theory.limit_esn0_db)


def _offset(theory: Theory, rate: float, axis: str) -> float:
    """Es/N0 less the value on the axis."""
    return 0 if axis == "esn0" else esn0_from_ebn0(0, rate, theory.modulation.bits_per_symbol)


def _warn_of_gap(what: str, result: SimulationResult) -> None:
    channel = ChannelName.parse(result.channel).phrase()
    warnings.warn(f"no {what} is known for {result.code} under {channel}", stacklevel=2)
