"""Choosing the reader for a file or a pipe of samples, by its first bytes and then by its name."""

from pathlib import Path

from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, raw_format_of
from reldec_sdr.storage.samples import sdriq, wav
from reldec_sdr.storage.samples.matlab import read_matlab_samples
from reldec_sdr.storage.samples.matlab_variables import is_matlab
from reldec_sdr.storage.samples.names import NameFacts, facts_of
from reldec_sdr.storage.samples.npy import read_npy_samples
from reldec_sdr.storage.samples.recording import Recording, Warn, blocks_of, interleaved, samples_left
from reldec_sdr.storage.values.arrays import NPY_MAGIC
from reldec_sdr.storage.values.byte_source import ByteSource

CONTAINERS = ("wav", "npy", "mat", "sdriq")
START_BYTES = sdriq.HEADER.size  # enough to tell them apart
_FOREIGN = {
    b"\x1f\x8b\x08": "it is compressed; pipe it in through zcat",
    b"PK\x03\x04": "it is an archive, such as .npz; unpack it",
    b"ZIQ": "it is in SatDump's compressed ZIQ format; record cs8, cs16 or WAV",
    b"RIFX": "it is a big-endian WAV file; convert it with sox -L",
    b"fLaC": "it is a FLAC file; pipe it in through flac -dc",
}
_NAME_ROUNDING = 1e3  # Hz; HDSDR and SDRuno name a file in whole kHz


def container_of(start: bytes, name: str) -> str | None:
    """One of CONTAINERS, from a file's first bytes. Only old MATLAB files need their suffix."""
    if wav.is_wav(start):
        return "wav"
    if start.startswith(NPY_MAGIC):
        return "npy"
    if sdriq.is_sdriq(start):
        return "sdriq"
    return "mat" if is_matlab(start) or name.lower().endswith(".mat") else None


def read_recording(
    source: ByteSource, name: str, warn: Warn, sample_format: str | None = None, variable: str | None = None
) -> Recording:
    """`name` is the file's, without its folder. `variable` chooses among those of a MATLAB file."""
    facts, start = facts_of(name), source.peek(START_BYTES)
    part = SAMPLE_FORMATS.get(sample_format or "")
    container = container_of(start, name if part is None else "")
    if sample_format in CONTAINERS and sample_format != container:
        raise ValueError(f"it does not start as a .{sample_format} file does")
    if variable is not None and container != "mat":
        raise ValueError("--samples-variable is only for a MATLAB file")
    if container == "wav":
        recording = wav.read_wav(source, part, warn)
    elif container == "npy":
        recording = read_npy_samples(source, part, warn)
    elif container is not None:
        if part is not None:
            warn("it states its own format, so --format is not used")
        recording = (
            read_matlab_samples(source, variable) if container == "mat" else sdriq.read_sdriq(source, warn)
        )
    else:
        part = SAMPLE_FORMATS[sample_format or raw_format_of(Path(name)) or _raw_format(start, name, facts)]
        recording = Recording(interleaved(blocks_of(source), part, warn), samples_left(source, part))
    return _with_name(recording, facts, warn)


def _raw_format(start: bytes, name: str, facts: NameFacts) -> str:
    if facts.sample_format:
        return facts.sample_format
    for magic, problem in _FOREIGN.items():
        if start.startswith(magic):
            raise ValueError(problem)
    choices = f"name the type of the samples with --format: {', '.join(SAMPLE_FORMATS)}"
    if (suffix := Path(name).suffix.lower())[1:] in CONTAINERS:
        raise ValueError(f"it has no {suffix} header; if it is raw, {choices}" if start else "it is empty")
    raise ValueError(choices)


def _with_name(recording: Recording, facts: NameFacts, warn: Warn) -> Recording:
    """The name fills in what the header lacks."""
    rate, frequency, inferred = recording.sample_rate, recording.frequency, list(recording.inferred)
    if facts.sample_rate and rate is None:
        rate = facts.sample_rate
        inferred.append(f"the sample rate is {rate:,.0f} Hz, from the name")
    elif facts.sample_rate and rate != facts.sample_rate:
        warn(f"its name gives a sample rate of {facts.sample_rate:,.0f} Hz, but its own {rate:,.0f} is used")
    if facts.frequency and frequency is None:
        frequency = facts.frequency
        inferred.append(f"the centre frequency is {frequency:,.0f} Hz, from the name")
    elif facts.frequency and frequency:
        # A header's 32 bits wrap at 4.3 GHz, and so behind any LNB.
        unwrapped = frequency + wav.WRAP * round((facts.frequency - frequency) / wav.WRAP)
        if abs(unwrapped - facts.frequency) <= _NAME_ROUNDING:
            frequency = unwrapped
        else:
            warn(f"its name gives {facts.frequency:,.0f} Hz, but its own {frequency:,.0f} is used")
    return recording._replace(sample_rate=rate, frequency=frequency, inferred=tuple(inferred))
