"""Blocks that make and replay SigMF recordings."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from reldec_sdr.arguments import require_number
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.blocks.gateway.base import WORK_DONE, Block, Buffers, signature
from reldec_sdr.codes.files.content import decode_text

_SAMPLES_PER_READ = 2**16
_MAX_METADATA_BYTES = 2**28


class sigmf_sink(gr.hier_block2):
    """Records complex samples as PATH.sigmf-data, described by PATH.sigmf-meta.

    The description is written first, so that a recording cut short is still readable.
    `sample_rate` and `frequency`, the centre, are in Hz.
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

        super().__init__("sigmf_sink", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0))
        fields = {
            "core:datatype": "cf32_le",
            "core:sample_rate": require_number("sample_rate", sample_rate, 1, 1e12),
            "core:description": str(description),
            "core:recorder": "reldec_sdr",
        }
        recording = sigmf.SigMFFile(global_info=fields)
        recording.add_capture(0, {"core:frequency": require_number("frequency", frequency, -1e12, 1e12)})
        names = sigmf.sigmffile.get_sigmf_filenames(Path(path).expanduser())
        for name in (names["meta_fn"], names["data_fn"]):
            require_writable(name, overwrite, "set overwrite to replace it")
        with atomic_write(names["meta_fn"]) as file:
            file.write(recording.dumps().encode())
        self._file = blocks.file_sink(gr.sizeof_gr_complex, str(names["data_fn"]))
        self._file.set_unbuffered(True)
        self.connect(self, self._file)


class sigmf_source(Block):
    """Replays one channel of complex samples, of any SigMF type, as fast as the flowgraph takes them.

    Attributes:
        sample_rate: in Hz, or None if the recording does not say.
    """

    def __init__(self, path: PathLike, repeat: bool = False) -> None:
        super().__init__(None, signature([np.complex64]))
        self._recording = _open(Path(path).expanduser())
        self.sample_rate = self._recording.get_global_field("core:sample_rate")
        self._repeat, self._position = repeat, 0
        self.set_min_output_buffer(0, 2 * _SAMPLES_PER_READ)

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        total = self._recording.sample_count
        if self._repeat and self._position == total:
            self._position = 0
        count = min(len(outputs[0]), total - self._position)
        if not count:
            return WORK_DONE
        outputs[0][:count] = self._recording.read_samples(self._position, count)
        self._position += count
        return count


def _load(path: Path) -> Any:
    from sigmf import sigmffile

    meta = sigmffile.get_sigmf_filenames(path)["meta_fn"]
    if path.suffix == ".sigmf" or not meta.is_file():
        return sigmffile.fromfile(str(path))
    if meta.stat().st_size > _MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is over the limit of {_MAX_METADATA_BYTES} bytes")
    # The package itself refuses the byte-order mark and code pages that editors save.
    metadata = json.loads(decode_text(meta.read_bytes()))
    return sigmffile.SigMFFile(metadata, sigmffile.get_dataset_filename_from_metadata(meta, metadata))


def _open(path: Path) -> Any:
    try:
        recording = _load(path)
        kind = recording.get_global_field("core:datatype")
        if (rate := recording.get_global_field("core:sample_rate")) is not None:
            require_number("core:sample_rate", rate, 0)
        channels = recording.get_global_field("core:num_channels", 1)
        if recording.data_file is None and getattr(recording, "data_buffer", None) is None:
            raise ValueError("its .sigmf-data file is missing")
    except Exception as error:  # The package raises many kinds for a damaged file.
        raise ValueError(f"cannot read {path} as a SigMF recording: {error}") from error
    if not kind.startswith("c") or channels != 1:
        raise ValueError(
            f"{path} holds {channels} channel(s) of {kind}; replaying takes one of complex samples"
        )
    return recording
