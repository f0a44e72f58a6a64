"""How Ctrl-C, `kill` and a hang-up end a command."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_GRACE = 5.0  # seconds to work off a pipe's backlog; `docker stop` and others kill after 10
_WATCH_PERIOD = 0.2  # seconds between looks at the clock


@contextmanager
def _handled_by(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    handlers.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def signals_interrupt() -> Iterator[None]:
    """Makes `kill` and a hang-up act as Ctrl-C does."""
    with _handled_by(signal.default_int_handler):
        yield


@contextmanager
def signals_end_input(end_input: Callable[[], None]) -> Iterator[None]:
    """A signal only ends the input, so that all that has come is written. The interrupt follows the block.

    It comes at once with a second Ctrl-C, or if the block is still busy when the grace is over.
    """
    first: tuple[int, float] | None = None  # the signal, and when its grace ends
    done = threading.Event()

    def handle(number: int, _: Any) -> None:
        nonlocal first
        if first is None:
            first = number, time.monotonic() + _GRACE
            end_input()
        elif number == signal.SIGINT or time.monotonic() >= first[1]:
            raise KeyboardInterrupt

    def watch(thread: int) -> None:
        while not done.wait(_WATCH_PERIOD):
            if first is not None and time.monotonic() >= first[1]:
                signal.pthread_kill(thread, first[0])  # which also ends a write to a stalled reader
                return

    with _handled_by(handle):
        threading.Thread(target=watch, args=[threading.get_ident()], daemon=True).start()
        try:
            yield
        except ValueError:
            if first is None:  # otherwise it only says that the input ended too soon
                raise
        finally:
            done.set()
    if first is not None:
        raise KeyboardInterrupt
