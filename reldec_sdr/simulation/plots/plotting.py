"""Curves against Eb/N0. Figures are drawn without pyplot, so they need no display."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reldec_sdr.arguments import require_choice
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.simulation.results.counts import SimulationResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Metric(NamedTuple):
    axis_label: str
    value: str  # attributes of a result
    interval: str | None = None
    shows_bound: bool = (
        False  # at points with no errors; the BER's is so loose that it would look like a floor
    )


METRICS = {
    "fer": _Metric("Frame error rate", "fer", "fer_interval", True),
    "ber": _Metric("Bit error rate", "ber", "ber_interval"),
    "undetected": _Metric("Undetected errors per frame", "undetected_rate", "undetected_interval", True),
    "iterations": _Metric("Iterations per frame", "iterations_per_frame"),
    "messages": _Metric("Messages sent per frame", "messages_per_frame"),
    "computed": _Metric("Messages computed per frame", "computed_per_frame"),
    "throughput": _Metric("Information Mb/s on one thread", "throughput_mbps"),
}
DEFAULT_METRICS = ("fer", "ber")
IMAGE_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg")

_MARKERS = "osD^P*X<>"
_LINE_STYLES = ("-", "--", ":", "-.")
_PANEL_INCHES = (5.0, 4.2)
_PANELS_A_ROW = 3


def conditions(result: SimulationResult) -> tuple[str, ...]:
    """Phrases for what, besides the decoder, a result was measured under."""
    channel, _, block = result.channel.partition("-")
    fading = f"Rayleigh fading ({f'{block}-symbol blocks' if block else 'one gain a frame'})"
    return (
        result.code,
        result.modulation.upper(),
        fading if channel.lower() == "rayleigh" else result.channel.upper(),
        "all-zero codeword" if result.codewords == "all-zero" else "random codewords",
        "errors over all bits" if result.count_bits == "all" else "errors over information bits",
    )


def curves(results: Iterable[SimulationResult]) -> dict[str, list[SimulationResult]]:
    """Group results into curves by their legend label: the decoder, and the conditions that set it apart."""
    results = list(results)
    shared = _shared_conditions(results)
    grouped: dict[str, list[SimulationResult]] = {}
    for result in results:
        # A curve of the all-zero word says so itself, in case it is copied out without the title.
        own = [phrase for phrase in conditions(result) if phrase not in shared or "all-zero" in phrase]
        grouped.setdefault(", ".join([result.decoder, *own]), []).append(result)
    return {label: sorted(curve, key=lambda result: result.ebn0_db) for label, curve in grouped.items()}


def _shared_conditions(results: Sequence[SimulationResult]) -> list[str]:
    return [phrases[0] for phrases in zip(*map(conditions, results), strict=True) if len(set(phrases)) == 1]


def draw_curves(axes: "Axes", results: Iterable[SimulationResult], metric: str = "fer", **style: Any) -> None:
    """Draw one labelled curve a decoder on matplotlib axes; `style` overrides the line properties.

    Error rates get their 95% intervals. A frame rate of 0 is a hollow triangle at its upper bound.
    """
    drawn = METRICS[require_choice("metric", metric, METRICS)]
    for index, (label, curve) in enumerate(curves(results).items()):
        look = {
            "label": _literal(label),
            "color": f"C{index % 10}",
            "marker": _MARKERS[index % len(_MARKERS)],
            "linestyle": _LINE_STYLES[index // 10 % len(_LINE_STYLES)],
            "markersize": 5,
        }
        started = [result for result in curve if result.frames]
        if metric == "iterations" and any(result.iterations is None for result in started):
            warnings.warn(
                f"points of {label!r} are left out: a result file of version 1 has no iterations",
                stacklevel=2,
            )
        _draw_curve(axes, started, drawn, look | style)
    axes.set_xlabel("$E_b/N_0$ (dB)")
    axes.set_ylabel(drawn.axis_label)
    axes.set_yscale("log")
    axes.grid(True, which="major", alpha=0.4)
    axes.grid(True, which="minor", alpha=0.12)


def _draw_curve(axes: "Axes", curve: list[SimulationResult], metric: _Metric, look: dict[str, Any]) -> None:
    ebn0 = np.array([result.ebn0_db for result in curve])
    values = np.array([getattr(result, metric.value) for result in curve])
    seen = values > 0
    (line,) = axes.plot(ebn0[seen], values[seen], **look)
    if metric.interval and curve:
        low, high = np.array([getattr(result, metric.interval) for result in curve]).T
        axes.vlines(ebn0[seen], low[seen], high[seen], color=line.get_color(), linewidth=1)
        if metric.shows_bound:
            axes.plot(ebn0[~seen], high[~seen], "v", color=line.get_color(), markerfacecolor="none")


def plot_results(
    results: Iterable[SimulationResult],
    path: PathLike | None = None,
    *,
    metrics: str | Sequence[str] = DEFAULT_METRICS,
    title: str | None = None,
    overwrite: bool = False,
) -> "Figure":
    """Return a figure with one panel a metric, and save it if given a `path`.

    The metrics are fer, ber, undetected, iterations, messages, computed and throughput. The title defaults
    to the conditions that all results share.
    """
    from matplotlib.figure import Figure

    metrics = [metrics] if isinstance(metrics, str) else list(metrics)
    results = list(results)
    if not metrics:
        raise ValueError("the list of metrics is empty")
    if not any(result.frames for result in results):
        raise ValueError("there is nothing to plot: no frame has been simulated")
    columns, rows = min(len(metrics), _PANELS_A_ROW), -(-len(metrics) // _PANELS_A_ROW)
    figure = Figure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    for index, metric in enumerate(metrics):
        draw_curves(figure.add_subplot(rows, columns, index + 1), results, metric)
    shown = ", ".join(_shared_conditions(results)) if title is None else title
    figure.suptitle(_literal(shown), fontsize="medium", wrap=True)
    _add_legend(figure.axes[0], results, metrics)
    if path is not None:
        save_figure(figure, path, overwrite)
    return figure


def _add_legend(axes: "Axes", results: list[SimulationResult], metrics: list[str]) -> None:
    rates = [METRICS[metric].value for metric in metrics if METRICS[metric].shows_bound]
    if any(getattr(result, rate) == 0 for result in results for rate in rates):
        axes.plot([], [], "v", color="gray", markerfacecolor="none", label="no errors: upper bound")
    axes.legend(fontsize="small").set_in_layout(False)


def _literal(text: str) -> str:
    """Keep matplotlib from reading dollar signs as mathematics, or hiding a label that starts with _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def image_format(path: PathLike) -> str:
    """The image format that the file name asks for."""
    return require_choice("image file extension", Path(path).suffix[1:].lower(), IMAGE_FORMATS)


def save_figure(figure: "Figure", path: PathLike, overwrite: bool = False) -> None:
    """Write a figure atomically, in the format of the file's extension."""
    extension = image_format(path)
    require_writable(path, overwrite, "pass overwrite=True to replace it")
    with atomic_write(path) as stream:
        figure.savefig(stream, format=extension, dpi=120)
