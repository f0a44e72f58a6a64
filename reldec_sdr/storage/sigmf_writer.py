"""Writing a SigMF recording that is valid wherever it is cut short."""

import io
import os
import weakref
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice, require_number
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, pack_samples
from reldec_sdr.storage.sigmf_files import DATA, EXTENSION, META, sibling


def metadata_of(
    sample_rate: float,
    frequency: float,
    description: str,
    sample_format: str,
    link_notes: Mapping[str, Any] | None = None,
) -> bytes:
    """The content of a .sigmf-meta file."""
    import sigmf

    part = SAMPLE_FORMATS[require_choice("sample_format", sample_format, SAMPLE_FORMATS)]
    fields: dict[str, Any] = {
        "core:datatype": f"{sample_format}_le" if part.itemsize > 1 else sample_format,
        "core:sample_rate": require_number("sample_rate", sample_rate, 1, 1e12),
        "core:description": str(description),
        "core:recorder": "reldec_sdr",
    }
    if link_notes:
        fields["core:extensions"] = [{"name": EXTENSION, "version": "1.0.0", "optional": True}]
        fields.update({f"{EXTENSION}:{name}": value for name, value in link_notes.items()})
    recording = sigmf.SigMFFile(global_info=fields)
    recording.add_capture(0, {"core:frequency": require_number("frequency", frequency, -1e12, 1e12)})
    return recording.dumps().encode()


class RecordingWriter:
    """Writes PATH.sigmf-meta and then PATH.sigmf-data. It touches neither before `begin` or `write`.

    Attributes:
        samples: how many the recording holds.
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float,
        frequency: float = 0.0,
        description: str = "",
        overwrite: bool = False,
        sample_format: str = "cf32",
    ) -> None:
        self._metadata = metadata_of(sample_rate, frequency, description, sample_format)
        self._part = SAMPLE_FORMATS[sample_format]
        self._meta_path, self._data_path = (sibling(Path(path).expanduser(), end) for end in (META, DATA))
        for name in (self._meta_path, self._data_path):
            require_writable(name, overwrite, "set overwrite to replace it")
        self._file: io.FileIO | None = None
        self.samples = 0

    def begin(self) -> io.FileIO:
        """Make the recording, empty, unless that is done."""
        if self._file is None:
            try:
                with atomic_write(self._meta_path) as file:
                    file.write(self._metadata)
                    file.flush()
                    # Between the two, so that a failure leaves an earlier recording as it was.
                    self._file = io.FileIO(self._data_path, "w")
                    weakref.finalize(self, self._file.close)
            except OSError as error:
                raise OSError(f"cannot make the recording {self._data_path}: {error.strerror}") from error
        return self._file

    def write(self, samples: NDArray[np.complex64]) -> None:
        """Append samples. On an OSError, the whole ones that fitted are kept."""
        file = self.begin()
        content, done = pack_samples(samples, self._part), 0
        try:
            while done < len(content):
                done += file.write(content[done:])
        except OSError as error:
            self.samples += done // (2 * self._part.itemsize)
            with suppress(OSError):  # a pipe or a device
                file.truncate(file.seek(self.samples * 2 * self._part.itemsize))
            raise OSError(f"{self._data_path} ends after {self.samples} samples: {error.strerror}") from error
        self.samples += len(samples)

    def flush(self) -> None:
        """Wait for the disk. Some file systems say only now that they are full."""
        if self._file is not None and self._data_path.is_file():
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                raise OSError(f"the end of {self._data_path} may be lost: {error.strerror}") from error
