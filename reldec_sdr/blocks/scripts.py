"""Makes a script that Companion generates fail as a command does: with one line, and a status of 1."""

import sys
from types import TracebackType
from typing import Any

from gnuradio import gr


def brief_errors(module_name: str) -> None:
    """For an Import block, given `__name__`: a bad file, argument or radio ends the script with one line.

    Companion runs Import blocks too, and so does a program that imports the script. Both are left alone.
    """
    if module_name != "__main__":
        return
    usual_hook = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        # GNU Radio's own blocks raise a plain RuntimeError.
        if isinstance(error, ValueError | OSError) or kind is RuntimeError:
            print(f"error: {error}", file=sys.stderr)
        else:
            usual_hook(kind, error, traceback)

    sys.excepthook = hook


def exit_on_error(flowgraph: Any) -> None:
    """For a snippet after the stop, given `self`: exit with 1 if a block ended on an error."""
    for part in vars(flowgraph).values():
        if isinstance(getattr(part, "error", None), Exception):
            sys.exit(1)
        if isinstance(part, gr.hier_block2):
            exit_on_error(part)
