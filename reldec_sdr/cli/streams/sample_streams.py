"""Where a command reads or writes samples: a SigMF recording, a raw file or a pipe."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.atomic import atomic_write, require_writable
from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, format_of, pack_samples, read_samples
from reldec_sdr.storage.sigmf_files import DATA, META, names_a_recording, sibling
from reldec_sdr.storage.sigmf_reader import RecordingReader
from reldec_sdr.storage.sigmf_writer import RecordingWriter

PIPE = "-"
_SAMPLES_PER_READ = 2**18  # 2 MB, which hides the cost of a call

Samples = NDArray[np.complex64]


class SampleInput(NamedTuple):
    pieces: Iterator[Samples]
    length: int | None
    sample_rate: float | None


def add_format_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=SAMPLE_FORMATS,
        help="of raw samples, unless the suffix names it: cu8 for rtl_sdr, ci8 for hackrf_transfer",
    )


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="?",
        default=PIPE,
        metavar="INPUT",
        help="a SigMF recording, raw samples, or - (default)",
    )
    add_format_argument(parser)
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="if the input does not state it")


def _raw_part(name: str, sample_format: str | None) -> np.dtype:
    if not (chosen := sample_format or format_of(Path(name))):
        what = "a pipe" if name == PIPE else name
        raise ValueError(f"name the type of the samples in {what} with --format: {', '.join(SAMPLE_FORMATS)}")
    return SAMPLE_FORMATS[chosen]


def open_bytes(name: str, files: ExitStack, advice: str) -> Any:
    """Standard input, or a file that closes with `files`. `advice` is for a user at a terminal."""
    if name == PIPE and sys.stdin.isatty():
        raise ValueError(advice)
    try:
        return sys.stdin.buffer if name == PIPE else files.enter_context(open(name, "rb"))
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}") from error


@contextmanager
def open_input(arguments: argparse.Namespace) -> Iterator[SampleInput]:
    """That of `add_input_arguments`."""
    name, path = arguments.input, Path(arguments.input)
    if arguments.sample_rate is not None:
        require_number("--sample-rate", arguments.sample_rate, 1)
    is_raw = name == PIPE or arguments.format or format_of(path)
    has_header = not is_raw and (sibling(path, META).is_file() or path.suffix == ".wav")
    with ExitStack() as files:
        if names_a_recording(path) or has_header:
            if arguments.format:
                raise ValueError(f"{name} states its own format; leave out --format")
            recording = RecordingReader(path)
            files.callback(recording.close)
            for note in recording.notes:
                warnings.warn(f"{name}: {note}", stacklevel=1)
            starts = range(0, recording.samples, _SAMPLES_PER_READ)
            pieces = (recording.read(first, _SAMPLES_PER_READ) for first in starts)
            yield SampleInput(pieces, recording.samples, arguments.sample_rate or recording.sample_rate)
            return
        stream = open_bytes(name, files, "name a file of samples, or pipe them in")
        part = _raw_part(name, arguments.format)
        count = path.stat().st_size // (2 * part.itemsize) if name != PIPE and path.is_file() else None
        yield SampleInput(read_samples(stream, part), count, arguments.sample_rate)


def is_stream(name: str) -> bool:
    """Whether this output is a pipe or a device, which never fills."""
    return name == PIPE or (Path(name).exists() and not Path(name).is_file())


@contextmanager
def open_output(
    name: str, sample_format: str | None, sample_rate: float, frequency: float, description: str, force: bool
) -> Iterator[Callable[[Samples], object]]:
    """Yields a function that writes samples."""
    path = Path(name)
    if names_a_recording(path):
        if path.suffix not in (META, DATA):
            raise ValueError(f"archives are only read; name the recording NAME{META}")
        for suffix in (META, DATA):
            require_writable(sibling(path, suffix), force)
        recording = RecordingWriter(path, sample_rate, frequency, description, True, sample_format or "cf32")
        yield recording.write
        recording.flush()
        return
    if name == PIPE and sys.stdout.isatty():
        raise ValueError("name a file for the samples with --output, or pipe them on")
    part = _raw_part(name, sample_format)
    if path.is_dir() or not is_stream(name):
        require_writable(path, force)
    with ExitStack() as files:
        stream = sys.stdout.buffer if name == PIPE else files.enter_context(atomic_write(path))
        yield lambda samples: stream.write(pack_samples(samples, part))
        stream.flush()
