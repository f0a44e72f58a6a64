"""A figure's legend: in the panels if it hides nothing there, and otherwise below them."""

import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend
    from matplotlib.lines import Line2D

_LONGEST_LABEL_INSIDE = 45  # characters; a longer one would span the panel
_CLEARANCE_POINTS = 4  # around a legend, for the markers and the width of the lines
_CHARACTERS_AN_INCH = 11  # of the small font, with room for capitals and the line's sample
_MARGIN_INCHES = 0.2  # around a legend below
_AXIS_LABEL_INCHES = 0.7  # left of the panels, which a legend below cannot use
_MOST_COLUMNS = 4


def add_legend(figure: "Figure") -> None:
    """Each label is given once: in the first panel that has it, or with all the others below."""
    lines: dict[str, Line2D] = {}
    for line in (line for axes in figure.axes for line in axes.lines):
        if not (label := str(line.get_label())).startswith("_"):
            lines.setdefault(label, line)
    if max(map(len, lines)) > _LONGEST_LABEL_INSIDE or not _place_inside(figure, list(lines.values())):
        _place_below(figure, lines)


def _place_inside(figure: "Figure", lines: list["Line2D"]) -> bool:
    legends = {}
    for axes in figure.axes:
        if own := [line for line in lines if line.axes is axes]:
            legends[axes] = axes.legend(handles=own, fontsize="small")
            legends[axes].set_in_layout(False)
    figure.draw_without_rendering()
    if all(_is_clear(legend, axes) for axes, legend in legends.items()):
        return True
    for legend in legends.values():
        legend.remove()
    return False


def _is_clear(legend: "Legend", axes: "Axes") -> bool:
    box = legend.get_window_extent()
    if axes.bbox.count_contains(box.corners()) < len(box.corners()):
        return False
    box = box.padded(_CLEARANCE_POINTS * axes.figure.dpi / 72)
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        if box.count_contains(path.vertices):
            return False
        if line.get_linestyle() != "None" and len(path) > 1 and path.intersects_bbox(box, filled=False):
            return False
    return True


def _place_below(figure: "Figure", lines: dict[str, "Line2D"]) -> None:
    """The figure grows by the legend's height, so the panels keep their size."""
    from matplotlib.backends.backend_agg import RendererAgg

    panels, (width, height) = figure.axes, figure.get_size_inches()
    labels = [textwrap.fill(label, int(_CHARACTERS_AN_INCH * width)) for label in lines]
    places = [axes.get_subplotspec() for axes in panels]
    assert places[0] is not None
    rows, columns, *_ = places[0].get_geometry()
    # The legend hangs from a row of no height, and the layout makes room for it.
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[*[1] * rows, 1e-3])
    for index, axes in enumerate(panels):
        axes.set_subplotspec(grid[divmod(index, columns)])
    below = figure.add_subplot(grid[rows, :])
    below.set_axis_off()
    for count in range(min(_MOST_COLUMNS, len(labels)), 0, -1):
        legend = below.legend(lines.values(), labels, loc="upper center", fontsize="small", ncol=count)
        box = legend.get_window_extent(RendererAgg(1, 1, figure.dpi))  # an undrawn figure may have none
        if box.width / figure.dpi + _MARGIN_INCHES <= width - _AXIS_LABEL_INCHES:
            break
    figure.set_figheight(height + box.height / figure.dpi + _MARGIN_INCHES)
