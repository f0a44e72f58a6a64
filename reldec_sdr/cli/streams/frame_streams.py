"""What `reldec encode` and `reldec decode` share: their input, their output and their progress bar."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from tqdm import tqdm

from reldec_sdr.atomic import atomic_write, require_writable
from reldec_sdr.cli.options.values import shows_progress
from reldec_sdr.cli.streams.sample_streams import PIPE, is_stream, open_bytes
from reldec_sdr.storage.values.byte_source import ByteSource
from reldec_sdr.storage.values.writing import BitWriter


def add_stream_arguments(parser: argparse.ArgumentParser, what: str) -> None:
    source = parser.add_argument("input", default=PIPE, metavar="INPUT", help=f"{what}, or - (default)")
    source.required = False  # with nargs="?", argparse would refuse a name that follows a flag
    parser.add_argument("--output", "-o", default=PIPE, metavar="FILE", help="a file, or - (default)")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


@contextmanager
def open_source(name: str) -> Iterator[ByteSource]:
    with ExitStack() as files:
        yield ByteSource(open_bytes(name, files, "name an input file, or pipe one in"))


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Says which input an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"cannot read {'the pipe' if name == PIPE else name}: {error}") from error


def check_output(name: str, force: bool, bit_format: str = "text") -> None:
    if name == PIPE and bit_format != "text" and sys.stdout.isatty():
        raise ValueError("name a file with --output, pipe the bytes on, or ask for --output-format text")
    if Path(name).is_dir() or not is_stream(name):
        require_writable(name, force)
    elif bit_format == "npy":
        raise ValueError("a .npy file starts with its length, so it cannot go into a pipe; name a file")


@contextmanager
def open_writer(
    name: str, bit_format: str, length: int, most_bytes: int | None = None
) -> Iterator[BitWriter]:
    with ExitStack() as files:
        stream = sys.stdout.buffer if name == PIPE else files.enter_context(atomic_write(name))
        writer = BitWriter(stream, bit_format, length, most_bytes)
        yield writer
        writer.finish()


class FrameFeed:
    """Hands out an input's frames under a progress bar.

    A pipe cannot be read again. So if it ends in Ctrl-C or in a fault, the frames before that are kept:
    the error waits in `interruption` until the output is closed.
    """

    def __init__(self, arguments: argparse.Namespace, source: ByteSource) -> None:
        self._name, self._source, self._has_begun = arguments.input, source, False
        self.interruption: BaseException | None = None
        shown = shows_progress(arguments)
        self.bar = tqdm(total=source.size, unit="B", unit_scale=True, leave=False, disable=not shown)

    def __enter__(self) -> "FrameFeed":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        self.bar.close()
        is_pipe = self._source.size is None
        if is_pipe and self._has_begun and isinstance(error, KeyboardInterrupt | ValueError):
            self.interruption = error
        return self.interruption is not None

    def batches(self, frames: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
        with reading(self._name):
            for batch in frames:
                yield batch
                self._has_begun = True
                self.bar.update(self._source.position - self.bar.n)
