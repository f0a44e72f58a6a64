"""Writing a SigMF recording that is valid wherever it is cut short."""

import io
import os
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.storage.sigmf_files import DATA, META, sibling

_SAMPLE = np.dtype("<c8")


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
    ) -> None:
        import sigmf

        fields = {
            "core:datatype": "cf32_le",
            "core:sample_rate": require_number("sample_rate", sample_rate, 1, 1e12),
            "core:description": str(description),
            "core:recorder": "reldec_sdr",
        }
        recording = sigmf.SigMFFile(global_info=fields)
        recording.add_capture(0, {"core:frequency": require_number("frequency", frequency, -1e12, 1e12)})
        self._metadata = recording.dumps().encode()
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
        content, done = np.ascontiguousarray(samples, _SAMPLE).view(np.uint8).data, 0
        try:
            while done < len(content):
                done += file.write(content[done:])
        except OSError as error:
            self.samples += done // _SAMPLE.itemsize
            with suppress(OSError):  # a pipe or a device
                file.truncate(file.seek(self.samples * _SAMPLE.itemsize))
            raise OSError(f"{self._data_path} ends after {self.samples} samples: {error.strerror}") from error
        self.samples += len(samples)

    def flush(self) -> None:
        """Wait for the disk. Some file systems say only now that they are full."""
        if self._file is not None and self._data_path.is_file():
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                raise OSError(f"the end of {self._data_path} may be lost: {error.strerror}") from error
