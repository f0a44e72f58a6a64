"""What a command reads: which files, and how it opens a file or a pipe."""

import argparse
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from reldec_sdr.cli.streams.early_pipe import PIPE, read_pipe
from reldec_sdr.codes.standards import is_built_in
from reldec_sdr.storage.sigmf_files import files_of_recording

# The arguments, of any command, that can name a file to read.
_READ = (
    *("input", "file", "files", "code", "protograph", "policy", "order", "layer_order"),
    *("table", "demapper", "llr", "codewords"),
)


def _status(name: str | Path) -> os.stat_result | None:
    with suppress(OSError, ValueError, AttributeError):  # standard input may be closed
        return os.fstat(sys.stdin.fileno()) if name == PIPE else os.stat(name)
    return None


def is_live(name: str) -> bool:
    """Whether this input is a pipe or a device, which cannot be read again."""
    status = _status(name)
    return status is None or not stat.S_ISREG(status.st_mode)


def files_read(arguments: argparse.Namespace) -> list[os.stat_result]:
    """The regular files behind a command's inputs."""
    given = {option: value for option in _READ if (value := getattr(arguments, option, None))}
    if is_built_in(given.get("code", "")):
        del given["code"]
    names = [name for value in given.values() for name in (value if isinstance(value, list) else [value])]
    if given.get("input", PIPE) != PIPE:
        names += files_of_recording(Path(given["input"]))
    return [status for status in map(_status, names) if status and stat.S_ISREG(status.st_mode)]


@contextmanager
def open_bytes(name: str, advice: str) -> Iterator[Any]:
    """A file or a pipe. `advice` is for a user at a terminal.

    Ctrl-C ends a pipe as if its writer had, and is raised after the block. So finish the outputs inside it.
    """
    if name == PIPE and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError(advice)
    with ExitStack() as files:
        try:
            stream: Any = sys.stdin.buffer if name == PIPE else files.enter_context(open(name, "rb"))
        except OSError as error:
            raise ValueError(f"cannot read {name}: {error.strerror}") from error
        if is_live(name):
            with suppress(io.UnsupportedOperation):  # a stand-in for standard input, in memory
                stream = read_pipe(stream.fileno(), files)
        yield stream
