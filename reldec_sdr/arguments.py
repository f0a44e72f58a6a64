"""Argument checks that raise a ValueError naming the cause."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray


def require_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`; otherwise suggest the near ones."""
    if isinstance(value, str) and value in choices:
        return value
    near = difflib.get_close_matches(str(value).lower(), list(choices))
    hint = f"; did you mean {' or '.join(map(repr, near))}?" if near else "."
    listing = f" Choose from: {', '.join(choices)}" if len(choices) <= 16 else ""
    raise ValueError(f"unknown {name} {value!r}{hint}{listing}")


def require_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return `value` as an int in [low, high]. A whole float such as 1e6 counts."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    is_whole = is_number and (isinstance(value, numbers.Integral) or float(value).is_integer())
    if not is_whole or value < low or (high is not None and value > high):
        limits = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def require_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float in [low, high]."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or not low <= value <= high:
        limits = "" if (low, high) == (-math.inf, math.inf) else f" from {low:g} to {high:g}"
        raise ValueError(f"{name} must be a finite number{limits}, not {value!r}")
    return float(value)


def require_rectangular(values: Any, problem: str) -> NDArray[Any]:
    """Return `values` as an array. If its rows differ in length, the error says `problem`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(problem) from None
    # NumPy before 1.24 makes an array of the rows instead.
    if array.dtype.kind == "O" and array.size and np.ndim(array.flat[0]):
        raise ValueError(problem)
    return array
