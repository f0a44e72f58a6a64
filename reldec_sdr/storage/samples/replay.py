"""Playing a file that states its own format, once or over and over."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from reldec_sdr.storage.samples.reading import START_BYTES, container_of, read_recording
from reldec_sdr.storage.samples.recording import Recording, Samples, Warn
from reldec_sdr.storage.sigmf_files import META, names_a_recording, sibling
from reldec_sdr.storage.sigmf_reader import RecordingReader
from reldec_sdr.storage.values.byte_source import ByteSource


def replay(path: Path, repeat: bool, warn: Warn) -> Recording:
    """The file stays open until the pieces are dropped."""
    if not _is_container(path):
        reader = RecordingReader(path)
        for note in reader.notes:
            warn(note)
        pieces = _passes(reader.pieces(), reader.pieces, repeat)
        return Recording(pieces, reader.samples, reader.sample_rate, reader.frequency)
    with ExitStack() as files:
        file = files.enter_context(path.open("rb"))
        try:
            recording = read_recording(ByteSource(file), path.name, warn)
        except ValueError as error:
            raise ValueError(f"cannot read {path}: {error}") from error

        def again() -> Iterator[Samples]:
            file.seek(0)
            return read_recording(ByteSource(file), path.name, lambda text: None).pieces

        pieces = _passes(recording.pieces, again, repeat)
        weakref.finalize(pieces, files.pop_all().close)
        return recording._replace(pieces=pieces)


def _is_container(path: Path) -> bool:
    if path.is_file() and not names_a_recording(path) and not sibling(path, META).is_file():
        with suppress(OSError), path.open("rb") as file:
            return container_of(file.read(START_BYTES), path.name) is not None
    return False


def _passes(
    pieces: Iterator[Samples], again: Callable[[], Iterator[Samples]], repeat: bool
) -> Iterator[Samples]:
    while True:
        count = 0
        for samples in pieces:
            count += len(samples)
            yield samples
        if not repeat or not count:
            return
        pieces = again()
