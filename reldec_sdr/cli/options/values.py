"""Argument types and small rules that several commands share."""

import argparse
import math
import re
import sys
from pathlib import Path

_MAX_RANGE_STEPS = 10_000  # points; more can only be a mistyped step
_HERTZ = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*([kKMG]?)(?i:Hz|S|S/s|Sps)?\s*")
_EXPONENTS = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9}


def count(text: str) -> int:
    """A whole number, which may be written as 1e9."""
    value = _number(text)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def hertz(text: str) -> float:
    """A rate or a frequency: 2400000, 2.4e6, 2.4M, 333k or 10.49GHz."""
    if match := _HERTZ.fullmatch(text):
        text = f"{match[1]}e{_EXPONENTS[match[2]]}"  # a product would round: 1.001 * 1000 is not 1001
    try:
        return _number(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 2.4e6, 2.4M or 333k") from None


def shows_progress(arguments: argparse.Namespace) -> bool:
    """Bars are for a terminal, never for a log."""
    return not arguments.quiet and sys.stderr.isatty()


def number_list(text: str) -> list[float]:
    """Values such as 2,2.5,3. An item may be a range FIRST:LAST:STEP, which includes its end."""
    items = text.replace(",", " ").split()
    if not items:
        raise argparse.ArgumentTypeError("the list of values is empty")
    return [value for item in items for value in (_range(item) if ":" in item else [_number(item)])]


def _range(text: str) -> list[float]:
    if text.count(":") != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range FIRST:LAST:STEP, such as 2:3:0.5")
    first, last, step = map(_number, text.split(":"))
    if step == 0 or not 0 <= (last - first) / step <= _MAX_RANGE_STEPS:
        raise argparse.ArgumentTypeError(f"the range {text} is empty or too long; ranges are FIRST:LAST:STEP")
    if 0 < abs(last - first) < abs(step):
        # Most likely FIRST:STEP:LAST, as MATLAB writes it.
        raise argparse.ArgumentTypeError(f"the step of {text} passes its end; ranges are FIRST:LAST:STEP")
    return [first + index * step for index in range(int((last - first) / step + 1e-9) + 1)]


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number")
    return value


def short_names(paths: list[str]) -> dict[str, str]:
    """A label for each file: its name, or its whole path if names are shared."""
    names = {path: Path(path).name for path in paths}
    return names if len(set(names.values())) == len(names) else {path: path for path in paths}
