"""Makes a script that Companion generates behave as a command does: its progress, errors and end."""

import atexit
import signal
import sys
import termios
import threading
from collections.abc import Callable
from types import TracebackType
from typing import Any

from gnuradio import gr

_PROGRESS_SECONDS = 1.0  # between lines, so that they can be read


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


def keep_terminal_open(module_name: str) -> None:
    """For an Import block, given `__name__`: under `python -X wait`, the script ends by waiting for Enter.

    Companion runs a script with no window in a terminal that closes with it. Put `-X wait` in the Run Command
    of the Options block, which a shell does not use.
    """
    if module_name == "__main__" and "wait" in sys._xoptions and sys.stdin.isatty() and sys.stdout.isatty():
        atexit.register(_wait_for_enter)


def _wait_for_enter() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    termios.tcflush(sys.stdin, termios.TCIFLUSH)  # An Enter pressed earlier must not close it.
    print("Press Enter to close.", flush=True)
    sys.stdin.readline()


def show_progress(describe: Callable[[], str]) -> None:
    """For a snippet after the start: print `describe()` now, then each second in which it has changed."""
    script = threading.current_thread()

    def follow(shown: str) -> None:
        script.join(_PROGRESS_SECONDS)
        while script.is_alive():
            if (line := describe()) != shown:
                print(shown := line, file=sys.stderr)
            script.join(_PROGRESS_SECONDS)

    print(first := describe(), file=sys.stderr)
    threading.Thread(target=follow, args=(first,)).start()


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
