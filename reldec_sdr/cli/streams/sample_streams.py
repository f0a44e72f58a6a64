"""Where a command reads or writes samples: a SigMF recording, another program's file or a pipe."""

import argparse
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.cli.options.values import hertz
from reldec_sdr.cli.streams.inputs import PIPE, open_bytes
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.storage.raw_samples import (
    SAMPLE_FORMATS,
    format_named,
    format_of,
    pack_samples,
    raw_format_of,
)
from reldec_sdr.storage.samples.reading import CONTAINERS, read_recording
from reldec_sdr.storage.samples.recording import Recording, Warn
from reldec_sdr.storage.sigmf_files import DATA, META, names_a_recording, sibling
from reldec_sdr.storage.sigmf_reader import RecordingReader
from reldec_sdr.storage.sigmf_writer import metadata_of
from reldec_sdr.storage.values.byte_source import ByteSource

_CLOCK_ERROR = 1e-3  # of the sample rate; a --sample-rate that is further off is no mere correction

Samples = NDArray[np.complex64]


class SampleInput(NamedTuple):
    pieces: Iterator[Samples]
    length: int | None
    sample_rate: float | None
    frequency: float | None = None  # of the centre, in Hz
    link_notes: Mapping[str, Any] | None = None  # the settings that `reldec send` noted


def _format(name: str) -> str:
    """Our name for a format, given any tool's."""
    return "wav" if name.lower() in ("w16", "wav16", "rf64") else format_named(name) or name.lower()


_FORMAT_FLAG: dict[str, Any] = {
    "type": _format,
    "metavar": "NAME",
    "help": "of raw samples, unless the suffix names it: cu8 for rtl_sdr, ci8 for hackrf_transfer",
}
INPUT_FLAGS: dict[str, dict[str, Any]] = {
    "--format": {**_FORMAT_FLAG, "choices": (*SAMPLE_FORMATS, *CONTAINERS)},
    "--sample-rate": {"type": hertz, "metavar": "HZ", "help": "such as 2.4M, if the input does not state it"},
    "--samples-variable": {"metavar": "NAME", "help": "of several in a MATLAB file"},
}


def add_format_argument(parser: argparse.ArgumentParser) -> None:
    """For an output."""
    parser.add_argument("--format", choices=SAMPLE_FORMATS, **_FORMAT_FLAG)


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="?",
        default=PIPE,
        metavar="INPUT",
        help="a WAV, SigMF, .npy, .mat or .sdriq file, raw samples, or - (default)",
    )
    for flag, options in INPUT_FLAGS.items():
        parser.add_argument(flag, **options)


def _raw_part(name: str, sample_format: str | None) -> np.dtype:
    if not (chosen := sample_format or raw_format_of(Path(name))):
        what = "a pipe" if name == PIPE else name
        raise ValueError(f"name the type of the samples in {what} with --format: {', '.join(SAMPLE_FORMATS)}")
    return SAMPLE_FORMATS[chosen]


def _open_recording(
    arguments: argparse.Namespace, files: ExitStack, label: str, warn: Warn
) -> tuple[Recording, Mapping[str, Any]]:
    """And its notes of a link's settings."""
    name, path = arguments.input, Path(arguments.input)
    is_raw = name == PIPE or not path.name or arguments.format or format_of(path)
    if names_a_recording(path) or (not is_raw and sibling(path, META).is_file()):
        if arguments.format:
            raise ValueError(f"{name} states its own format; leave out --format")
        reader = RecordingReader(path)
        files.callback(reader.close)
        for note in reader.notes:
            warn(note)
        return Recording(
            reader.pieces(), reader.samples, reader.sample_rate, reader.frequency
        ), reader.link_notes
    source = ByteSource(files.enter_context(open_bytes(name, "name a file of samples, or pipe them in")))
    try:
        return read_recording(source, path.name, warn, arguments.format, arguments.samples_variable), {}
    except ValueError as error:
        raise ValueError(f"cannot read {label}: {error}") from error


@contextmanager
def open_input(arguments: argparse.Namespace) -> Iterator[SampleInput]:
    """That of `add_input_arguments`. Ctrl-C ends a pipe, and is raised after the block."""
    label, given = "the pipe" if arguments.input == PIPE else arguments.input, arguments.sample_rate
    if given is not None:
        require_number("--sample-rate", given, 1)

    def warn(text: str) -> None:
        warnings.warn(f"{label}: {text}", stacklevel=1)

    with ExitStack() as files:
        (pieces, length, stated, frequency, inferred), link_notes = _open_recording(
            arguments, files, label, warn
        )
        if inferred:
            print(f"{label}: {'; '.join(inferred)}", file=sys.stderr)
        if given and stated and not math.isclose(given, stated, rel_tol=_CLOCK_ERROR):
            warn(f"it gives a sample rate of {stated:,.0f} Hz, but --sample-rate is used")
        yield SampleInput(pieces, length, given or stated, frequency, link_notes)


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
    link_notes: Mapping[str, Any],
) -> SampleOutput:
    path = Path(name)
    if names_a_recording(path):
        if path.suffix not in (META, DATA):
            raise ValueError(f"archives are only read; name the recording NAME{META}")
        sample_format = sample_format or "cf32"
        meta, data = (outputs.add(sibling(path, suffix)) for suffix in (META, DATA))
        meta.write(metadata_of(sample_rate, frequency, description, sample_format, link_notes))
        return SampleOutput(data, SAMPLE_FORMATS[sample_format])
    output = outputs.add(name)
    if output.is_terminal:
        raise ValueError("name a file for the samples with --output, or pipe them on")
    return SampleOutput(output, _raw_part(name, sample_format))
