"""Taking samples from a pipe before the command has been loaded, which takes longer than a radio will wait.

So nothing here may import NumPy, or use the command's parser.
"""

import os
import re
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from reldec_sdr.cli.signals import signals_end_input
from reldec_sdr.storage.pipe_reader import PipeReader

PIPE = "-"
_WORDS_BEFORE_INPUT = {"receive": 2, "scan": 1}
_SWITCH = re.compile(
    r"--(force|json|packets|quiet|whole|no-.*)"
)  # the flags of those commands that take no value
_FLAG = re.compile(r"-[-a-zA-Z]")
_DESCRIPTOR = re.compile(r"/dev/fd/(\d{1,4})")

_taken: list[tuple[PipeReader, ExitStack]] = []


def sample_input(words: Sequence[str]) -> str | None:
    """The name that a command line gives as its input of samples."""
    if not words or {"-h", "--help"} & set(words):
        return None
    plain: list[str] = []
    values: dict[str, str] = {}
    rest = iter(words)
    for word in rest:
        if word == "--":
            plain += rest
        elif not _FLAG.match(word):
            plain.append(word)
        elif not _SWITCH.fullmatch(word):
            flag, is_joined, value = word.partition("=")
            values[flag] = value if is_joined else next(rest, "")
    if words[0] not in _WORDS_BEFORE_INPUT:
        return values.get("--recording") if words[0] == "train" else None
    return next(iter(plain[_WORDS_BEFORE_INPUT[words[0]] :]), PIPE)


def _open_pipe(name: str | None) -> int | None:
    """A FIFO with a name needs no haste, as its writer waits for it to be opened."""
    with suppress(OSError, ValueError, AttributeError):  # standard input may be closed, or a stand-in
        if name in (PIPE, "/dev/stdin"):
            descriptor = sys.stdin.fileno()
        elif match := _DESCRIPTOR.fullmatch(name or ""):
            descriptor = int(match[1])
        else:
            return None
        mode = os.fstat(descriptor).st_mode
        return descriptor if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) else None
    return None


def _start(descriptor: int, closing: ExitStack) -> PipeReader:
    reader = closing.enter_context(PipeReader(descriptor))
    closing.enter_context(signals_end_input(reader.stop))
    return reader


@contextmanager
def pipe_taken_early(words: Sequence[str]) -> Iterator[None]:
    """Starts on the pipe that this command line will read, if any. Another's standard input is left alone."""
    with ExitStack() as closing:
        if (descriptor := _open_pipe(sample_input(words))) is not None:
            _taken.append((_start(descriptor, closing), closing))
            closing.callback(_taken.clear)
        yield


def read_pipe(descriptor: int, closing: ExitStack) -> PipeReader:
    """Its reader, which may have started early. Until `closing` ends, a signal only ends the input."""
    for reader, early in _taken:
        if os.path.sameopenfile(reader.fileno(), descriptor):
            closing.enter_context(early.pop_all())
            return reader
    return _start(descriptor, closing)
