"""Draws the plots of docs/measurements from the figures in its figures.json. It measures nothing.

Usage: python benchmarks/draw_figures.py [FOLDER], by default docs/measurements/plots.
"""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

PAGES = Path(__file__).resolve().parents[1] / "docs" / "measurements"
TABLES = json.loads((PAGES / "figures.json").read_text(encoding="utf-8"))
# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777"]
MARKERS = "osD^vP*"
WIDTH_INCHES, DPI = 9.5, 100


def rows(table: str) -> dict[str, list[float]]:
    return TABLES[table]["rows"]


def column(table: str, name: str) -> list[float]:
    index = TABLES[table]["columns"].index(name)
    return [row[index] for row in rows(table).values()]


def columns(table: str, *names: str) -> dict[str, list[float]]:
    """These columns, or all."""
    return {name: column(table, name) for name in names or TABLES[table]["columns"]}


def panels(height: float, *shape: int, **options: object) -> tuple[Figure, list[Axes]]:
    figure = Figure((WIDTH_INCHES, height), layout="constrained")
    all_axes = list(figure.subplots(*shape, squeeze=False, **options).flat)
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
    return figure, all_axes


def bars(
    axes: Axes,
    labels: Iterable[str],
    series: dict[str, list[float]],
    style: str = "{:,g}",
    colours: Sequence[str] = COLOURS,
) -> None:
    """A group of horizontal bars for each label, with their values written beside them."""
    labels, height = list(labels), 0.84 / len(series)
    for index, (name, values) in enumerate(series.items()):
        places = np.arange(len(labels)) + (index - (len(series) - 1) / 2) * height
        drawn = axes.barh(places, values, height, label=name, color=colours[index])
        axes.bar_label(drawn, [style.format(value) for value in values], padding=2, fontsize=8)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.margins(x=0.12)


def legend_above(axes: Axes) -> None:
    count = len(axes.get_legend_handles_labels()[1])
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=count, frameon=False, columnspacing=1)


def profiles() -> Figure:
    figure, (axes,) = panels(8.2)
    lost = np.array(column("profiles", "fast"))
    labels = [f"{point} ({count})" for point, count in zip(rows("profiles"), lost, strict=True)]
    shares = {
        name: list(100 * np.array(counts) / lost)
        for name, counts in columns("profiles", "auto", "best").items()
    }
    bars(axes, labels, shares, "{:.0f}%")
    axes.set_xlabel("Still lost, of the (number of) random codewords that fast loses")
    legend_above(axes)
    return figure


def learned() -> Figure:
    figure, (work, errors) = panels(5.6, 1, 2, sharey=True)
    bars(work, rows("learned_work"), columns("learned_work", "learned", "priority", "ns"), "{:.2f}")
    work.axvline(1, color="#bbbbbb", zorder=0)
    work.set_xlabel("Work, where layered decoding's is 1")
    bars(errors, rows("learned_errors"), columns("learned_errors"), colours=[*COLOURS[:2], COLOURS[-1]])
    errors.set_xlabel("Frames lost of 20,000 random codewords")
    legend_above(work)
    legend_above(errors)
    return figure


def layers() -> Figure:
    figure, all_axes = panels(4.2, 1, 3, sharey=True)
    titles = {"work": "Work; in turn = 1", "speed": "Speed; in turn = 1", "Mb/s": "Mb/s"}
    for axes, (name, title) in zip(all_axes, titles.items(), strict=True):
        series = {"weak signal": column("layers_weak", name), "0.9 dB more": column("layers_strong", name)}
        bars(axes, rows("layers_weak"), series, "{:g}" if name == "Mb/s" else "{:.2f}")
        axes.set_xlabel(title)
        if name != "Mb/s":
            axes.axvline(1, color="#bbbbbb", zorder=0)
    legend_above(all_axes[-1])
    return figure


def gr_fec() -> Figure:
    figure, (speed, errors) = panels(3, 1, 2, sharey=True, gridspec_kw={"width_ratios": [2, 1]})
    bars(speed, rows("gr_fec"), columns("gr_fec", "Mb/s"))
    for text, ratio in zip(speed.texts, column("gr_fec", "ratio"), strict=True):
        text.set_text(f"{text.get_text()}  ({ratio:g}x)")
    speed.margins(x=0.2)
    speed.set_xlabel("Mb/s (and against the quickest gr-fec)")
    bars(errors, rows("gr_fec"), columns("gr_fec", "frame errors"))
    errors.set_xlabel("Frames lost of 50,000")
    return figure


def against_5g() -> Figure:
    figure, (speed, ratios) = panels(2.8, 1, 2, sharey=True)
    bars(speed, rows("against_5g"), columns("against_5g", "Mb/s"), colours=COLOURS[-1:])
    speed.set_xlabel("Mb/s of fast")
    bars(ratios, rows("against_5g"), columns("against_5g", "srsRAN Project", "OpenAirInterface"), "{:g}x")
    ratios.set_xlabel("Its speed over theirs")
    legend_above(ratios)
    return figure


def latency() -> Figure:
    figure, (times, ratios) = panels(3.2, 1, 2, sharey=True)
    bars(times, rows("latency"), columns("latency", "learned", "layered"))
    times.set_xlabel("Median µs a frame, with sum-product")
    bars(ratios, rows("latency"), columns("latency", "sum-product", "offset min-sum"), "{:.2f}x", COLOURS[2:])
    ratios.axvline(1, color="#bbbbbb", zorder=0)
    ratios.set_xlabel("Mean speed of learned over layered")
    legend_above(times)
    legend_above(ratios)
    return figure


def interference(table: str, frames: str) -> Figure:
    figure, (axes,) = panels(3.9)
    bars(axes, (label.replace(", Eb", "\nEb") for label in rows(table)), columns(table))
    axes.set(xscale="log", xlim=(1e-4, 2), xlabel=f"Frame error rate in {frames} random codewords")
    legend_above(axes)
    return figure


def impairments() -> Figure:
    figure, (axes,) = panels(4.4)
    bars(axes, rows("impairments"), columns("impairments"), "{:.2f}")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_xlabel("Loss in dB at a frame error rate of 0.01")
    legend_above(axes)
    return figure


def channels() -> Figure:
    figure, all_axes = panels(5.6, 2, 2)
    titles = {
        "qam_awgn": ("Uncoded 16-QAM, AWGN", "Eb/N0 in dB", "Bit error rate"),
        "qam_rayleigh": ("Uncoded 16-QAM, Rayleigh fading", "Eb/N0 in dB", "Bit error rate"),
        "bsc": ("Binary symmetric channel", "Probability of a flip", "Frame error rate"),
        "bec": (
            "Erasure channel (AFF3CT: all-zero codeword)",
            "Probability of an erasure",
            "Frame error rate",
        ),
    }
    styles = {
        "theory": {"color": COLOURS[-1]},
        "AFF3CT": {
            "color": COLOURS[1],
            "marker": "s",
            "markersize": 10,
            "linestyle": "",
            "fillstyle": "none",
        },
        "simulated": {"color": COLOURS[0], "marker": "o", "linestyle": ""},
    }
    for axes, (table, (title, across, up)) in zip(all_axes, titles.items(), strict=True):
        points = [float(point) for point in rows(table)]
        for name, style in styles.items():
            if name in TABLES[table]["columns"]:
                axes.semilogy(points, column(table, name), label=name, **style)
        axes.set(xlabel=across, ylabel=up, xticks=points)
        axes.set_title(title, fontsize=10)
        axes.margins(0.1)
        axes.grid(color="#e5e5e5")
        axes.legend(frameon=False)
    return figure


def paper_agreement() -> Figure:
    figure, (axes,) = panels(3.4)
    published = rows("paper_published")
    ratios = np.array([np.divide(rows("paper_all_zero")[name], published[name]) for name in published])
    for index, code in enumerate(("AB", "NR", "WRAN")):
        own = ratios[:, [point.startswith(code) for point in TABLES["paper_published"]["columns"]]]
        places = np.repeat(np.arange(len(own)), own.shape[1]) + 0.22 * (index - 1)
        axes.semilogx(own.ravel(), places, MARKERS[index], color=COLOURS[index], markersize=5, label=code)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(range(len(published)), list(published))
    axes.set_xticks(ticks := [0.5, 0.75, 1, 1.25, 1.5, 2, 3], [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.invert_yaxis()
    axes.grid(color="#e5e5e5")
    axes.set_xlabel("Our work over the paper's, on the all-zero codeword")
    legend_above(axes)
    return figure


def paper_work() -> Figure:
    figure, all_axes = panels(4.6, 1, 3)
    curves = {
        "flooding": rows("paper_random")["flooding"],
        "random order": rows("paper_random")["random"],
        "the paper's state": rows("paper_random")["RELDEC"],
        "layered, stopping at once": rows("paper_random")["layered, at once"],
        "the invariant state": rows("paper_random")["invariant RELDEC"],
        "the paper's state, all-zero codeword": rows("paper_all_zero")["RELDEC"],
    }
    points = [point.split() for point in TABLES["paper_random"]["columns"]]
    for axes, code in zip(all_axes, ("AB", "NR", "WRAN"), strict=True):
        own = [index for index, point in enumerate(points) if point[0] == code]
        ebn0_db = [float(points[index][1]) for index in own]
        for index, (name, work) in enumerate(curves.items()):
            style = MARKERS[index] + ("--" if "all-zero" in name else "-")
            axes.plot(ebn0_db, np.take(work, own), style, color=COLOURS[index], label=name)
        axes.set(title=code, xlabel="Eb/N0 in dB", xticks=ebn0_db, ylim=(0, None))
        axes.grid(color="#e5e5e5")
    all_axes[0].set_ylabel("Work, in messages a frame")
    all_axes[-1].legend(title="Random codewords unless stated", loc="upper left", bbox_to_anchor=(1, 1))
    return figure


PLOTS = {
    "profiles": profiles,
    "learned": learned,
    "layers": layers,
    "gr_fec": gr_fec,
    "against_5g": against_5g,
    "latency": latency,
    "interference_trained": lambda: interference("interference_trained", "5,000"),
    "interference_unseen": lambda: interference("interference_unseen", "2,000"),
    "impairments": impairments,
    "channels": channels,
    "paper_agreement": paper_agreement,
    "paper_work": paper_work,
}


def save_small(figure: Figure, path: Path) -> None:
    """With a palette, which takes fewer bytes."""
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=DPI)
    Image.open(drawn).convert("RGB").quantize(96, method=Image.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else PAGES / "plots"
    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in PLOTS.items():
        save_small(draw(), folder / f"{name}.png")


if __name__ == "__main__":
    main()
