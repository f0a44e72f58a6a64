"""Draws a parity-check matrix."""

from pathlib import Path
from typing import Any

import numpy as np

from reldec_sdr.arguments import require_choice
from reldec_sdr.atomic import PathLike, atomic_write
from reldec_sdr.codes.code import Code

_WIDTH_INCHES, _DPI = 9, 130
_MOST_GRID_LINES = 100


def picture_format(path: PathLike) -> str:
    return require_choice("picture format", Path(path).suffix[1:].lower(), ("png", "svg", "pdf"))


def draw_matrix(code: Code, path: PathLike) -> None:
    """Save a picture of the ones of H, with the columns that are not sent shaded, as .png, .svg or .pdf."""
    from matplotlib.figure import Figure

    kind = picture_format(path)
    height = float(np.clip(_WIDTH_INCHES * code.checks / code.columns, 1, _WIDTH_INCHES))
    figure = Figure(figsize=(_WIDTH_INCHES + 1, height + 1.2), layout="constrained")
    axes = figure.subplots()
    ones = code.H.tocoo()
    cell_points = 72 * min(_WIDTH_INCHES / code.columns, height / code.checks)
    axes.plot(ones.col, ones.row, "s", ms=max(0.85 * cell_points, 0.6), mew=0, color="black", rasterized=True)
    unsent = (("punctured", code.punctured_positions, "C1"), ("shortened", code.shortened_positions, "C0"))
    for label, columns, colour in unsent:
        if len(columns):
            runs = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
            spans = [(run[0] - 0.5, len(run)) for run in runs]
            axes.broken_barh(spans, (-0.5, code.checks), facecolor=colour, alpha=0.25, label=label)
    if axes.collections:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=2, frameon=False, borderaxespad=0)
    if code.lifting and code.columns <= _MOST_GRID_LINES * code.lifting:
        grid: dict[str, Any] = {"colors": "0.85", "linewidths": 0.5, "zorder": 0}
        axes.vlines(np.arange(0, code.columns, code.lifting) - 0.5, -0.5, code.checks, **grid)
        axes.hlines(np.arange(0, code.checks, code.lifting) - 0.5, -0.5, code.columns, **grid)
    axes.set(xlim=(-0.5, code.columns - 0.5), ylim=(code.checks - 0.5, -0.5), xlabel="column", ylabel="check")
    axes.locator_params(integer=True)
    axes.set_title(
        f"{code.name}: n = {code.n}, k = {code.k}, {code.edges} ones".replace("$", r"\$"), loc="left"
    )
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=_DPI)
