"""Blocks that send a file as frames, and put it together again."""

import atexit
from pathlib import Path

import numpy as np

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.blocks.gateway.base import WORK_DONE, Block, Buffers, signature
from reldec_sdr.blocks.gateway.framed import FrameBlock
from reldec_sdr.codes import Code, load_code
from reldec_sdr.link.file_frames import FileAssembler, FileSplitter, read_file
from reldec_sdr.link.transfer import VERSION


class file_frame_source(Block):
    """A file as numbered frames of k bits, one bit a byte, each with a CRC.

    Args:
        code: a Code, a built-in name or a matrix file.
        repeats: how many times the file is sent, so that one pass fills the gaps of another; 0 for ever.
            One spare frame follows the last pass, to push it through a link's filters.
        version: of the frames. The first release receives only 1, whose frames do not name their file.
    """

    def __init__(
        self, code: Code | PathLike, path: PathLike, repeats: int = 1, version: int = VERSION
    ) -> None:
        super().__init__(None, signature([np.uint8]))
        self.code = load_code(code)
        content = read_file(self.code, Path(path).expanduser())
        self._splitter = FileSplitter(self.code, content, version)
        repeats = require_integer("repeats", repeats, 0)
        self._total = repeats * len(self._splitter) + 1 if repeats else None
        self.frames = 0
        self.set_output_multiple(self.code.k)

    @property
    def frames_per_pass(self) -> int:
        return len(self._splitter)

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        count = len(outputs[0]) // self.code.k
        if self._total is not None:
            count = min(count, self._total - self.frames)
        if not count:
            return WORK_DONE
        bits = self._splitter.frames((self.frames + np.arange(count)) % len(self._splitter))
        outputs[0][: bits.size] = bits.ravel()
        self.frames += count
        return bits.size


class file_frame_sink(FrameBlock):
    """Collects the frames of `file_frame_source`, and writes the file once it is whole and its hash holds.

    Among the frames of several files, it writes the first to be whole.

    Attributes:
        complete: whether the file has been written.
    """

    def __init__(self, code: Code | PathLike, path: PathLike, overwrite: bool = False) -> None:
        code = load_code(code)
        super().__init__(signature([np.uint8]), None, code.k, 1)
        self.path, self.complete = Path(path).expanduser(), False
        require_writable(self.path, overwrite, "set overwrite to replace it")
        self._assembler = FileAssembler(code)
        self._owes_report = False

    def describe(self) -> str:
        """How much of the file has arrived, in a line."""
        if self.complete:
            return f"Wrote {self.path}"
        received, expected = self._assembler.received, self._assembler.expected
        if expected is None:
            return f"Received {received:,} frames"
        return f"Received {received:,} of {expected:,} frames"

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        if not self.complete and (content := self._assembler.add(inputs[0])) is not None:
            try:
                with atomic_write(self.path) as file:
                    file.write(content)
            except OSError as error:
                raise OSError(f"cannot write {self.path}: {error.strerror}") from error
            self.complete = True
            self.logger.info(f"wrote {len(content)} bytes to {self.path}")

    def start(self) -> bool:
        self._owes_report = True
        atexit.unregister(self._report)
        return super().start()

    def stop(self) -> bool:
        if self.detail().done():
            self._report()
        else:
            # A block cannot tell stop() from lock(), after which the rest of the file may yet come.
            atexit.register(self._report)
        return super().stop()

    def release(self) -> None:
        atexit.unregister(self._report)
        self._report()
        super().release()

    def _report(self) -> None:
        if self._owes_report and not self.complete and self.error is None:
            self.logger.warn(f"{self.path} was not written: {self._assembler.shortfall}")
        self._owes_report = False
