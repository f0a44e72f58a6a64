"""A file or a pipe, read in pieces of bounded size and with little delay."""

import io
import os
import stat
import time

from reldec_sdr.storage.pipe_reader import PipeReader

PIECE_BYTES = 2**22
# A pipe hands over 64 KiB at most, and larger pieces decode faster. So gather while more keeps coming.
_PAUSE_SECONDS, _GATHER_SECONDS = 0.005, 0.1


class ByteSource:
    """`size` is None for a pipe or a device. `position` counts the bytes that have been taken."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream, self._ahead, self.position = stream, b"", 0
        self.size: int | None = None
        try:
            status = os.fstat(stream.fileno())
        except io.UnsupportedOperation:
            return
        if stat.S_ISREG(status.st_mode):
            self._start = stream.tell()
            self.size = status.st_size - self._start

    def peek(self, least: int) -> bytes:
        """What comes next, without taking it: `least` bytes or more, unless the input ends."""
        while len(self._ahead) < least and (fresh := self._stream.read1(2**16)):
            self._ahead += fresh
        return self._ahead

    def fileno(self) -> int:
        return self._stream.fileno()

    def read_now(self, most: int) -> bytes:
        """What has come, without waiting for more. Empty only at the end."""
        content = self._ahead or self._stream.read1(most)
        content, self._ahead = content[:most], content[most:]
        self.position += len(content)
        return content

    def read_some(self, most: int = PIECE_BYTES) -> bytes:
        """Empty only at the end."""
        parts = [self.read_now(most)]
        count, deadline = len(parts[0]), time.monotonic() + _GATHER_SECONDS
        while 0 < count < most and self._has_more(deadline) and (fresh := self.read_now(most - count)):
            parts.append(fresh)
            count += len(fresh)
        return b"".join(parts)

    def read(self, count: int) -> bytes:
        """Fewer only at the end."""
        self.peek(count)
        return self.read_some(count)

    def read_at(self, position: int, count: int) -> bytes:
        """From anywhere in an input that has a size. It takes nothing."""
        return os.pread(self._stream.fileno(), count, self._start + position)

    def skip_to(self, position: int) -> None:
        """In an input that has a size."""
        self._stream.seek(self._start + position)
        self._ahead, self.position = b"", position

    def is_quiet(self, seconds: float) -> bool:
        """Whether this is a pipe from which nothing comes for so long."""
        return isinstance(self._stream, PipeReader) and not (self._ahead or self._stream.is_ready(seconds))

    def _has_more(self, deadline: float) -> bool:
        if not isinstance(self._stream, PipeReader):
            return True
        return time.monotonic() < deadline and self._stream.is_ready(_PAUSE_SECONDS)
