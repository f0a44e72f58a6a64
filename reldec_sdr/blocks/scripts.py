"""Makes a script that Companion generates end as a command does, on an error or on Ctrl-C."""

import signal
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


def stop_on_signals(flowgraph: gr.top_block) -> None:
    """For a snippet after the start of a script with no window, given `self`: Ctrl-C and `kill` stop it.

    Companion's own handler also waits for the flowgraph, which the script is doing already. Two waits join
    the same threads at once, and one of them may then never return.
    """
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: flowgraph.stop())


def exit_on_error(flowgraph: Any) -> None:
    """For a snippet after the stop, given `self`: exit with 1 if a block ended on an error."""
    for part in vars(flowgraph).values():
        if isinstance(getattr(part, "error", None), Exception):
            sys.exit(1)
        if isinstance(part, gr.hier_block2):
            exit_on_error(part)
