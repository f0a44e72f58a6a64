"""The options that settle what a file's content leaves open."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.codes.limits import MAX_SIDE

FILE_FORMATS = ("alist", "alist-truncated", "qc", "base", "base-modulo", "dense", "rows", "peg", "dvb")
"""The formats that are bare numbers. All others mark themselves, so they never need naming."""


@dataclass(frozen=True)
class ReadOptions:
    """See `load_code`."""

    lifting: int | None = None
    variable: str | None = None
    transposed: bool | None = None
    format: str | None = None
    length: int | None = None

    def __post_init__(self) -> None:
        if self.lifting is not None:
            object.__setattr__(self, "lifting", require_integer("lifting", self.lifting, 1, MAX_SIDE))
        if self.length is not None:
            object.__setattr__(self, "length", require_integer("length", self.length, 1, MAX_SIDE))
        if self.format is not None:
            require_choice("format", self.format, FILE_FORMATS)
        if self.transposed not in (None, True, False):
            raise ValueError(f"transposed must be True, False or None, not {self.transposed!r}")

    def choose_variable(self, shapes: Mapping[str, tuple[int, ...]]) -> str:
        """The name of the matrix to read, among numeric variables of these shapes."""
        matrices = [name for name, shape in shapes.items() if is_matrix(shape)]
        if self.variable is not None:
            if isinstance(self.variable, str) and self.variable in shapes:
                return self.variable
            # A struct's name, or a field's alone, narrows the choice.
            wanted = re.compile(rf"(^|\.){re.escape(str(self.variable))}($|[.({{])")
            if not any(map(wanted.search, matrices)):
                listing = _listing(matrices, shapes) or "none"
                raise ValueError(f"it has no matrix named {self.variable!r}; it holds: {listing}")
            matrices = list(filter(wanted.search, matrices))
        if not matrices:
            raise ValueError("it holds no matrix of real numbers; save H as a plain or sparse array")
        likely = ["H"] if "H" in matrices else [name for name in matrices if name.endswith(".H")] or matrices
        if len(likely) > 1:
            raise ValueError(
                f"it holds several matrices: {_listing(matrices, shapes)}; choose one with "
                f"variable={likely[0]!r} (--variable {shlex.quote(likely[0])})"
            )
        return likely[0]


def is_matrix(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and min(shape) > 1


def _listing(names: list[str], shapes: Mapping[str, tuple[int, ...]]) -> str:
    return ", ".join(f"{name} ({shapes[name][0]} x {shapes[name][1]})" for name in names[:20])


LENGTH_OPTION = "length=N (--length N)"
LIFTING_OPTION = "lifting=Z (--lifting Z)"


def format_option(name: str) -> str:
    return f"format={name!r} (--code-format {name})"
