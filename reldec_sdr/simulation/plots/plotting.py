"""Curves against Eb/N0, Es/N0 or a probability. Figures are drawn without pyplot, so they need no display."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reldec_sdr.arguments import require_choice
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.simulation.plots.labels import curves, literal, shared_conditions
from reldec_sdr.simulation.plots.legend import add_legend
from reldec_sdr.simulation.plots.references import draw_capacity, draw_uncoded
from reldec_sdr.simulation.results.counts import SimulationResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Metric(NamedTuple):
    axis_label: str
    value: str  # attributes of a result
    interval: str | None = None
    shows_bound: bool = False  # at points with no errors; the BER's is so loose that it looks like a floor


METRICS = {
    "fer": _Metric("Frame error rate", "fer", "fer_interval", True),
    "bler": _Metric("Block error rate", "bler", "fer_interval", True),
    "ber": _Metric("Bit error rate", "ber", "ber_interval"),
    "undetected": _Metric("Undetected errors per frame", "undetected_rate", "undetected_interval", True),
    "iterations": _Metric("Iterations per frame", "iterations_per_frame"),
    "messages": _Metric("Messages sent per frame", "messages_per_frame"),
    "computed": _Metric("Messages computed per frame", "computed_per_frame"),
    "throughput": _Metric("CPU speed: information Mb/s on one thread", "throughput_mbps"),
}
DEFAULT_METRICS = ("fer", "ber")
AXES = {"ebn0": "$E_b/N_0$ (dB)", "esn0": "$E_s/N_0$ (dB)"}
IMAGE_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg")

_MARKERS = "osD^P*X<>"
_LINE_STYLES = ("-", "--", ":", "-.")
_PANEL_INCHES = (5.0, 4.2)
_PANELS_A_ROW = 3
_PROBABILITIES = {"bsc": "Probability of a flipped bit", "bec": "Probability of an erasure"}
_WIDEST_LINEAR_SPAN = 30  # of probabilities, as a ratio


def draw_curves(
    axes: "Axes",
    results: Iterable[SimulationResult],
    metric: str = "fer",
    *,
    axis: str = "ebn0",
    capacity: bool = False,
    uncoded: bool = False,
    **style: Any,
) -> None:
    """Draw one labelled curve a decoder on matplotlib axes; `style` overrides the line properties.

    Error rates get their 95% intervals. A frame rate of 0 is a hollow triangle at its upper bound.
    `axis`, `capacity` and `uncoded` are as for `plot_results`.
    """
    results = list(results)
    if metric == "fer" and results and all(result.is_transport_block for result in results):
        metric = "bler"
    drawn = METRICS[require_choice("metric", metric, METRICS)]
    _set_up(axes, results, drawn, require_choice("axis", axis, AXES))
    alike: Counter[tuple[Any, ...]] = Counter()
    for index, (label, curve) in enumerate(curves(results).items()):
        look = {
            "label": literal(label),
            "color": f"C{index % 10}",
            "marker": _MARKERS[index % len(_MARKERS)],
            "linestyle": _LINE_STYLES[index // 10 % len(_LINE_STYLES)],
            "markersize": 5,
        }
        started = [result for result in curve if result.frames]
        # BPSK and QPSK give the same counts, and one curve would cover the other.
        course = tuple((_place(result, axis), getattr(result, drawn.value)) for result in started)
        if covered := alike[course]:
            look |= {
                "linestyle": (0, (3, 3 * covered)),
                "markersize": 5 + 4 * min(covered, 2),
                "markerfacecolor": "none",
            }
        if course:
            alike[course] += 1
        if metric == "iterations" and any(result.iterations is None for result in started):
            warnings.warn(
                f"points of {label!r} are left out: a result file of version 1 has no iterations, "
                "nor has a decoder that does not return them",
                stacklevel=2,
            )
        _draw_curve(axes, started, drawn, axis, look | style)
    if not np.isfinite(axes.dataLim.y1):
        _show_no_errors(axes, results, drawn)
    axes.autoscale_view()
    if capacity and drawn.interval:
        draw_capacity(axes, results, axis, with_outage=metric in ("fer", "bler"))
    if uncoded and metric == "ber":
        draw_uncoded(axes, results, axis)


def _set_up(axes: "Axes", results: list[SimulationResult], metric: _Metric, axis: str) -> None:
    from reldec_sdr.simulation.plots.ticks import set_readable_ticks

    chances = [result.probability for result in results if result.probability is not None]
    if 0 < len(chances) < len(results):
        raise ValueError("results against a probability and against Eb/N0 cannot share a plot")
    if axis == "esn0" and any(result.esn0_db is None for result in results):
        raise ValueError("only a channel with a modulation has an Es/N0")
    names = {_PROBABILITIES.get(result.channel, "Probability") for result in results}
    axes.set_xlabel(AXES[axis] if not chances else names.pop() if len(names) == 1 else "Probability")
    if chances and 0 < _WIDEST_LINEAR_SPAN * min(chances) < max(chances):
        axes.set_xscale("log")
        set_readable_ticks(axes.xaxis)
    elif axes.get_xscale() == "linear":
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params(axis="x", nbins=7, steps=[1, 2, 2.5, 5, 10])
    axes.set_ylabel(metric.axis_label)
    axes.set_yscale("log")
    set_readable_ticks(axes.yaxis)
    axes.grid(True, which="major", alpha=0.4)
    axes.grid(True, which="minor", alpha=0.12)


def _show_no_errors(axes: "Axes", results: list[SimulationResult], metric: _Metric) -> None:
    """Give an empty panel of error rates the range that the run could have measured."""
    if metric.interval and (bits := max((r.frames * r.bits_per_frame for r in results), default=0)):
        axes.update_datalim([(1, 1 / bits), (1, 1)], updatex=False)
        axes.text(0.5, 0.5, "no errors", color="gray", ha="center", transform=axes.transAxes)


def _place(result: SimulationResult, axis: str) -> float | None:
    return result.esn0_db if axis == "esn0" else result.point


def _draw_curve(
    axes: "Axes", curve: list[SimulationResult], metric: _Metric, axis: str, look: dict[str, Any]
) -> None:
    points = np.array([_place(result, axis) for result in curve])
    # Every panel spans all points, also those at which it has nothing to show.
    axes.update_datalim([(point, 1) for point in points], updatey=False)
    values = np.array([getattr(result, metric.value) for result in curve])
    seen = values > 0
    (line,) = axes.plot(points[seen], values[seen], **look)
    if metric.interval and curve:
        low, high = np.array([getattr(result, metric.interval) for result in curve]).T
        if metric.shows_bound:
            axes.plot(points[~seen], high[~seen], "v", color=line.get_color(), markerfacecolor="none")
        # One broken line, as vlines spoils the limits of an axis that is logarithmic already.
        ends = np.column_stack([low, high, np.full(len(curve), np.nan)])[seen]
        axes.plot(points[seen].repeat(3), ends.ravel(), color=line.get_color(), linewidth=1)


def plot_results(
    results: Iterable[SimulationResult],
    path: PathLike | None = None,
    *,
    metrics: str | Sequence[str] = DEFAULT_METRICS,
    title: str | None = None,
    overwrite: bool = False,
    axis: str = "ebn0",
    capacity: bool = False,
    uncoded: bool = False,
    target_fer: float | None = None,
) -> "Figure":
    """Return a figure with one panel a metric, and save it if given a `path`.

    Args:
        metrics: fer (or bler), ber, undetected, iterations, messages, computed or throughput.
        title: by default the conditions that all results share.
        axis: "ebn0" or "esn0". Results of the binary channels are drawn against their probability.
        capacity: mark the worst point at which any code of this rate could work.
        uncoded: add the bit error rate of the modulation alone to the ber panel.
        target_fer: mark this rate in the fer panel.
    """
    from matplotlib.figure import Figure

    metrics = [metrics] if isinstance(metrics, str) else list(metrics)
    results = list(results)
    if not metrics:
        raise ValueError("the list of metrics is empty")
    if not any(result.frames for result in results):
        raise ValueError("there is nothing to plot: no frame has been simulated")
    if uncoded and "ber" not in metrics:
        raise ValueError("the uncoded curve is a bit error rate, so the metrics must include ber")
    rows, columns = _grid(len(metrics))
    figure = Figure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    for index, metric in enumerate(metrics):
        axes = figure.add_subplot(rows, columns, index + 1)
        draw_curves(axes, results, metric, axis=axis, capacity=capacity, uncoded=uncoded)
        if target_fer is not None and metric in ("fer", "bler"):
            axes.axhline(target_fer, color="gray", linewidth=1, label=f"target: {target_fer:g}")
    shown = ", ".join(shared_conditions(results)) if title is None else title
    figure.suptitle(literal(shown), fontsize="medium", wrap=True)
    _name_upper_bounds(figure.axes[0], results, metrics)
    add_legend(figure)
    if path is not None:
        save_figure(figure, path, overwrite)
    return figure


def _name_upper_bounds(axes: "Axes", results: list[SimulationResult], metrics: list[str]) -> None:
    rates = [METRICS[metric].value for metric in metrics if METRICS[metric].shows_bound]
    if any(getattr(result, rate) == 0 for result in results for rate in rates):
        axes.plot([], [], "v", color="gray", markerfacecolor="none", label="no errors: upper bound")


def _grid(panels: int) -> tuple[int, int]:
    """Rows and columns."""
    return -(-panels // _PANELS_A_ROW), min(panels, _PANELS_A_ROW)


def image_format(path: PathLike) -> str:
    """The image format that the file name asks for."""
    return require_choice("image file extension", Path(path).suffix[1:].lower(), IMAGE_FORMATS)


def save_figure(figure: "Figure", path: PathLike, overwrite: bool = False) -> None:
    """Write a figure atomically, in the format of the file's extension."""
    extension = image_format(path)
    require_writable(path, overwrite, "pass overwrite=True to replace it")
    with atomic_write(path) as stream:
        figure.savefig(stream, format=extension, dpi=120)
