"""Blocks that make SigMF recordings, and replay those and others."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway.base import WORK_DONE, Block, Buffers, signature
from reldec_sdr.storage.samples.replay import replay
from reldec_sdr.storage.sigmf_writer import RecordingWriter

_SAMPLES_PER_READ = 2**16
_QUEUED_SAMPLES = 2**20


class sigmf_writer(Block):
    """Stands in for the stock File Sink, which on a full disk either says nothing or hangs the flowgraph."""

    def __init__(self, recording: RecordingWriter) -> None:
        super().__init__(signature([np.complex64]), None)
        self._recording, self.samples = recording, 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def start(self) -> bool:
        try:
            self._recording.begin()
        except OSError as error:
            self.fail(error)
        return super().start()

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        if self.error is not None:
            return WORK_DONE
        self._recording.write(inputs[0])
        self.samples += len(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0

    def stop(self) -> bool:
        # The file stays open, since this may be only a lock().
        try:
            self._recording.flush()
        except OSError as error:
            if self.error is None:
                self.fail(error)
        return super().stop()


class sigmf_sink(gr.hier_block2):
    """Records complex samples as PATH.sigmf-data, described by PATH.sigmf-meta.

    Both are made when the flowgraph starts, and the recording is valid wherever it is cut short. A full
    disk is logged, and ends the flowgraph. `sample_rate` and `frequency`, the centre, are in Hz.
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float,
        frequency: float = 0.0,
        description: str = "",
        overwrite: bool = False,
    ) -> None:
        recording = RecordingWriter(path, sample_rate, frequency, description, overwrite)
        super().__init__("sigmf_sink", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0))
        # Without a long queue, a radio would overflow while the writer waits for the interpreter or the disk.
        self._queue = blocks.copy(gr.sizeof_gr_complex)
        self._queue.set_min_output_buffer(0, _QUEUED_SAMPLES)
        self._writer = sigmf_writer(recording)
        self.connect(self, self._queue, self._writer)

    @property
    def samples(self) -> int:
        """How many have been recorded."""
        return self._writer.samples

    @property
    def error(self) -> Exception | None:
        """The exception that ended the recording, or None."""
        return self._writer.error

    def release(self) -> None:
        """Let the block and its file be freed. Its flowgraph must have ended, and never run again."""
        self._writer.release()


class sigmf_source(Block):
    """Replays one channel of complex samples, as fast as the flowgraph takes them.

    The recording is SigMF of any type, or a WAV, .npy, .mat or .sdriq file.

    Attributes:
        sample_rate: in Hz, or None if the recording does not say.
        frequency: of its centre, likewise.
    """

    def __init__(self, path: PathLike, repeat: bool = False) -> None:
        super().__init__(None, signature([np.complex64]))
        logger = self.logger
        recording = replay(Path(path).expanduser(), repeat, lambda text: logger.warn(f"{path}: {text}"))
        for note in recording.inferred:
            logger.info(f"{path}: {note}")
        self.sample_rate, self.frequency = recording.sample_rate, recording.frequency
        self._pieces, self._rest = recording.pieces, np.zeros(0, np.complex64)
        self.set_min_output_buffer(0, 2 * _SAMPLES_PER_READ)

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        while not len(self._rest):
            if (piece := next(self._pieces, None)) is None:
                return WORK_DONE
            self._rest = piece
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count
