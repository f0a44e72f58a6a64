"""What each axis of a table stands for. kernels/simd/state.h and layer_choice.h compute these states."""

from typing import NamedTuple

import numpy as np


class Axis(NamedTuple):
    name: str
    title: str
    values: tuple[float, ...]
    """A typical value for each index."""
    labels: tuple[str, ...]


def _ranges(name: str, title: str, edges: tuple[float, ...], last: float, unit: float = 1) -> Axis:
    """An axis of the ranges from 0 that these edges part; `last` stands for the open one."""
    lows = (0, *edges)
    values = (*((low + high) / 2 for low, high in zip(lows, edges, strict=False)), last)
    labels = (*(f"{low:g}-{high:g}" for low, high in zip(lows, edges, strict=False)), f"{edges[-1]:g}+")
    return Axis(name, title, tuple(np.multiply(values, unit).tolist()), labels)


def _counted(name: str, title: str, count: int, *last_label: str) -> Axis:
    labels = (*map(str, range(count - len(last_label))), *last_label)
    return Axis(name, title, tuple(range(count)), labels)


_LLR_EDGES = (0.5, 1, 2, 3, 5, 7, 11)
_ALL_UNSATISFIED = "unsatisfied checks in the frame, %"

INVARIANT_AXES = (
    _counted("has_leaf", "has a bit that is in no other check", 2),
    _ranges("frame_unsatisfied", _ALL_UNSATISFIED, (4, 10, 20), 30, unit=0.01),
    _counted("unsatisfied", "its parity fails", 2),
    _ranges("weakest", "|LLR| of its weakest bit", _LLR_EDGES, 14),
    _ranges("second", "|LLR| of its second weakest bit", _LLR_EDGES, 14),
    _ranges("third", "|LLR| of its third weakest bit", (2, 3, 5), 7),
    _counted("moved", "change of its bits since it ran, in doublings", 8, "not run"),
)

LAYER_AXES = (
    _ranges("frame_unsatisfied", _ALL_UNSATISFIED, tuple(6.25 * step for step in range(1, 8)), 47, unit=0.01),
    Axis(
        "unsatisfied",
        "its unsatisfied checks, of 64, when it ran",
        (0, 2 / 64, 6.5 / 64, 15 / 64, 26 / 64, 0.5),
        ("0", "1-3", "4-9", "10-20", "21+", "not run"),
    ),
    _counted("moved", "change of its bits since it ran, in doublings", 12),
)
"""The axes that follow the first, which is the layer."""
