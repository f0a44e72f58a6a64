"""Output that cannot be had again, as from a radio: whatever ends the command, what was written stays."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from reldec_sdr.atomic import atomic_write, require_writable
from reldec_sdr.cli.streams.sample_streams import PIPE, is_stream


class LiveOutput:
    """A file, a pipe, or for None nothing. A file is made with its first bytes, and closed with `files`."""

    def __init__(self, name: str | None, force: bool, files: ExitStack) -> None:
        if name == PIPE and sys.stdout.isatty():
            raise ValueError("standard output is a terminal; name a file, or pipe it to a player")
        self._is_file = name is not None and (Path(name).is_dir() or not is_stream(name))
        if name and self._is_file:
            require_writable(name, force)
        self._name, self._files, self.size = name, files, 0
        self._stream: BinaryIO | None = sys.stdout.buffer if name == PIPE else None

    def write(self, content: bytes) -> None:
        """All of `content`; or on a full disk none of it, and a ValueError."""
        if not (content and self._name):
            return
        self._stream = self._stream or self._files.enter_context(atomic_write(self._name))
        if self._is_file:
            self._append(self._stream.fileno(), content)
        else:
            self._stream.write(content)
            self._stream.flush()
        self.size += len(content)

    def _append(self, descriptor: int, content: bytes) -> None:
        try:
            while content:
                content = content[os.write(descriptor, content) :]
        except OSError as error:
            if not self.size:
                raise  # so that the file it would replace stays
            os.ftruncate(descriptor, self.size)
            raise ValueError(f"cannot write more to {self}: {error.strerror}") from None

    def __str__(self) -> str:
        return "the pipe" if self._name == PIPE else str(self._name)


@contextmanager
def termination_interrupts() -> Iterator[None]:
    """Makes `kill` and `timeout` act as Ctrl-C does."""
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
            handlers.callback(signal.signal, signal.SIGTERM, usual)
        yield
