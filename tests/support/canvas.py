"""Measures flowgraphs with the code that draws Companion's canvas, without a display.

Usage: canvas.py FILE.grc ... It prints a line for each fault of layout, and exits with 1 if there is any.
"""

import itertools
import re
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import cairo
import companion
import gi
from gnuradio import gr

# Pixels that a 1600 x 1000 window leaves beside the library, and above the console and the variables.
WIDTH, HEIGHT = 1360, 736
FONT = "DejaVu Sans"  # what "Sans" is on Debian; named, so that every machine measures alike
UNREADABLE = re.compile(r"^None$|^<|\.\.\.")


def load_platform():
    """Companion's model, with stand-ins for the few things that need a display."""
    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    from gi.repository import Gtk, Pango, PangoCairo

    Gtk.Application.get_default = lambda: SimpleNamespace(get_windows=list)
    Gtk.StyleContext.add_provider_for_screen = mock.Mock()
    from gnuradio.grc.gui.canvas import flowgraph
    from gnuradio.grc.gui.Platform import Platform

    context = PangoCairo.FontMap.get_default().create_context()
    Gtk.DrawingArea = lambda: SimpleNamespace(create_pango_layout=lambda _: Pango.Layout.new(context))
    flowgraph._ContextMenu = mock.Mock()
    flowgraph.Constants.FONT_FAMILY = FONT
    flowgraph.Constants.update_font_size(flowgraph.Constants.DEFAULT_FONT_SIZE)
    for name, action in vars(flowgraph.Actions).items():
        if name.startswith("TOGGLE_") and action.preference_name:
            action.set_active(bool(action.default))
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    return platform


def boxes(block):
    """The left, top, right and bottom of a block, of each port, and of its comment."""
    x, y = block.coordinate
    found = [(x, y, x + block._area[2], y + block._area[3])]
    for port in block.active_ports():
        left, top = x + port.coordinate[0], y + port.coordinate[1]
        found.append((left, top, left + port._area[2], top + port._area[3]))
    if block.comment:
        found.append(block.get_extents_comment())
    return found


def wire_points(wire):
    """A point for each pixel along the curve that Companion draws."""
    context = cairo.Context(cairo.RecordingSurface(cairo.CONTENT_ALPHA, None))
    wire._make_path(context)
    x, y = wire.coordinate
    corners = [(x + point[0], y + point[1]) for _, point in context.copy_path_flat()]
    for (x0, y0), (x1, y1) in itertools.pairwise(corners):
        steps = int(abs(x1 - x0) + abs(y1 - y0)) + 1
        for step in range(1, steps + 1):
            yield x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def layout_faults(graph):
    places = {block.name: boxes(block) for block in graph.blocks}
    for name, parts in places.items():
        lefts, tops, rights, bottoms = zip(*parts, strict=True)
        if min(lefts + tops) < 0 or max(rights) > WIDTH or max(bottoms) > HEIGHT:
            yield f"{name} reaches ({max(rights):.0f}, {max(bottoms):.0f}), outside {WIDTH} x {HEIGHT}"
    for first, second in itertools.combinations(places, 2):
        if any(overlap(*pair) for pair in itertools.product(places[first], places[second])):
            yield f"{first} overlaps {second}"
    for wire in graph.connections:
        points = [(x, y, x, y) for x, y in wire_points(wire)]
        xs, ys, *_ = zip(*points, strict=True)
        span = min(xs) - 1, min(ys) - 1, max(xs) + 1, max(ys) + 1
        label = f"the wire from {wire.source_block.name} to {wire.sink_block.name}"
        if span[2] > WIDTH or min(span) < -1:
            yield f"{label} leaves the canvas"
        for name, parts in places.items():
            if any(overlap(part, point) for part in parts if overlap(part, span) for point in points):
                yield f"{label} crosses {name}"


def text_faults(graph):
    for block in graph.blocks:
        if block.enabled and not block.is_valid():
            yield f"{block.name} is in red: {[text for _, text in block.iter_error_messages()]}"
        for parameter in block.params.values():
            text = parameter.pretty_print() if parameter.hide == "none" else ""
            # Companion cuts a value to what its label leaves of 27 characters.
            if (
                "reldec" in block.key
                and parameter.dtype in ("raw", "real", "int")
                and UNREADABLE.search(text)
            ):
                yield f"{block.name} shows {parameter.name}: {text}"


def open_graph(platform, path):
    graph = platform.make_flow_graph(str(path))
    graph.update()
    return graph


def main(paths):
    companion.speed_up()
    platform = load_platform()
    faults = []
    for path in map(Path, paths):
        graph = open_graph(platform, path)
        faults += [f"{path.name}: {fault}" for fault in sorted([*layout_faults(graph), *text_faults(graph)])]
    print(*faults, sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
