"""Where a command reads or writes samples: a SigMF recording, a raw file or a pipe."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.cli.options.values import hertz
from reldec_sdr.cli.streams.inputs import PIPE, open_bytes
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, format_of, pack_samples, read_samples
from reldec_sdr.storage.sigmf_files import DATA, META, names_a_recording, sibling
from reldec_sdr.storage.sigmf_reader import RecordingReader
from reldec_sdr.storage.sigmf_writer import metadata_of

_SAMPLES_PER_READ = 2**18  # 2 MB, which hides the cost of a call

Samples = NDArray[np.complex64]


class SampleInput(NamedTuple):
    pieces: Iterator[Samples]
    length: int | None
    sample_rate: float | None
    frequency: float | None = None  # of the centre, in Hz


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
    parser.add_argument("--sample-rate", type=hertz, metavar="HZ", help="if the input does not state it")


def _raw_part(name: str, sample_format: str | None) -> np.dtype:
    if not (chosen := sample_format or format_of(Path(name))):
        what = "a pipe" if name == PIPE else name
        raise ValueError(f"name the type of the samples in {what} with --format: {', '.join(SAMPLE_FORMATS)}")
    return SAMPLE_FORMATS[chosen]


@contextmanager
def open_input(arguments: argparse.Namespace) -> Iterator[SampleInput]:
    """That of `add_input_arguments`. Ctrl-C ends a pipe, and is raised after the block."""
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
        stream = files.enter_context(open_bytes(name, "name a file of samples, or pipe them in"))
        part = _raw_part(name, arguments.format)
        count = path.stat().st_size // (2 * part.itemsize) if name != PIPE and path.is_file() else None
        yield SampleInput(read_samples(stream, part), count, arguments.sample_rate)


class SampleOutput(NamedTuple):
    output: Output
    part: np.dtype

    def write(self, samples: Samples) -> None:
        self.output.write(pack_samples(samples, self.part), 2 * self.part.itemsize)


def add_sample_output(
    outputs: Outputs,
    name: str,
    sample_format: str | None,
    sample_rate: float,
    frequency: float,
    description: str,
) -> SampleOutput:
    path = Path(name)
    if names_a_recording(path):
        if path.suffix not in (META, DATA):
            raise ValueError(f"archives are only read; name the recording NAME{META}")
        sample_format = sample_format or "cf32"
        meta, data = (outputs.add(sibling(path, suffix)) for suffix in (META, DATA))
        meta.write(metadata_of(sample_rate, frequency, description, sample_format))
        return SampleOutput(data, SAMPLE_FORMATS[sample_format])
    output = outputs.add(name)
    if output.is_terminal:
        raise ValueError("name a file for the samples with --output, or pipe them on")
    return SampleOutput(output, _raw_part(name, sample_format))
