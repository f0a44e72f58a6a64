"""What `reldec encode` and `reldec decode` share: their input, their output and their progress bar."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from reldec_sdr.cli.options.values import shows_progress
from reldec_sdr.cli.streams.inputs import PIPE, open_bytes
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.storage.values.byte_source import ByteSource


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
    """Ctrl-C ends a pipe, and is raised after the block."""
    with open_bytes(name, "name an input file, or pipe one in") as stream:
        yield ByteSource(stream)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Says which input an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"cannot read {'the pipe' if name == PIPE else name}: {error}") from error


def add_bit_output(outputs: Outputs, name: str, bit_format: str) -> Output:
    output = outputs.add(name)
    if output.is_terminal and bit_format != "text":
        raise ValueError("name a file with --output, pipe the bytes on, or ask for --output-format text")
    if output.is_stream and bit_format == "npy":
        raise ValueError("a .npy file starts with its length, so it cannot go into a pipe; name a file")
    return output


class FrameFeed:
    """Hands out an input's frames under a progress bar.

    A pipe cannot be read again. So a fault in one only ends its frames, and waits in `fault` until those
    before it are written.
    """

    def __init__(self, arguments: argparse.Namespace, source: ByteSource) -> None:
        self._name, self._source = arguments.input, source
        self.fault: ValueError | None = None
        self._bar = None
        if shows_progress(arguments):
            from tqdm import tqdm  # slow to load, and a script shows no bar

            self._bar = tqdm(total=source.size, unit="B", unit_scale=True, leave=False)

    def __enter__(self) -> "FrameFeed":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, tally: str) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(tally, refresh=False)

    def batches(self, frames: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
        has_begun = False
        try:
            with reading(self._name):
                for batch in frames:
                    yield batch
                    has_begun = True
                    if self._bar is not None:
                        self._bar.update(self._source.position - self._bar.n)
        except ValueError as error:
            if self._source.size is not None or not has_begun:
                raise
            self.fault = error
