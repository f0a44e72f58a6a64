"""Reading a pipe or a device without ever keeping its writer, or a signal, waiting."""

import fcntl
import io
import os
import select
import threading
from collections import deque
from contextlib import suppress

_MOST_HELD = 2**26  # bytes: over a second of a HackRF at its highest rate
_BYTES_PER_READ = 2**20  # the most that a pipe can hold
# Python runs a signal's handler only between steps of the main thread. A signal that lands on another thread,
# or just before a system call, does not end that call. So no wait here lasts longer than this.
_LONGEST_WAIT = 0.05  # seconds


class PipeReader(io.BufferedIOBase):
    """A thread takes bytes as they come and holds them, up to a limit beyond which the writer must wait."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        # Beside a busy main thread, the reader runs every few milliseconds: too seldom for 64 KiB.
        with suppress(OSError, AttributeError):  # no pipe, or not Linux
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _BYTES_PER_READ)
        self._chunks: deque[bytes] = deque()
        self._held, self._change = 0, threading.Condition()
        self._is_stopping = self._has_ended = False
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._take_all, name="pipe reader", daemon=True)
        self._thread.start()

    def fileno(self) -> int:
        return self._descriptor

    def readable(self) -> bool:
        return True

    def is_ready(self, seconds: float) -> bool:
        """Whether bytes, or the end, come within this time."""
        with self._change:
            return self._change.wait_for(lambda: bool(self._chunks) or self._has_ended, seconds)

    def read1(self, size: int = -1, /) -> bytes:
        """What has come, up to `size`. Empty only at the end."""
        while not self.is_ready(_LONGEST_WAIT):
            pass
        parts: list[bytes] = []
        with self._change:
            left = self._held if size < 0 else size
            while self._chunks and left:
                chunk = self._chunks.popleft()
                if len(chunk) > left:
                    self._chunks.appendleft(chunk[left:])
                parts.append(chunk[:left])
                left -= len(parts[-1])
                self._held -= len(parts[-1])
            self._change.notify_all()
        if not parts and self._error is not None:
            raise self._error
        return b"".join(parts)

    def stop(self) -> None:
        """End the input after what has been written so far. A signal's handler may call this."""
        self._is_stopping = True

    def close(self) -> None:
        """The descriptor stays open."""
        self.stop()
        if self._thread is not threading.current_thread():
            self._thread.join(4 * _LONGEST_WAIT)
        super().close()

    def _take_all(self) -> None:
        try:
            while not self._is_stopping:
                with self._change:
                    has_room = self._change.wait_for(lambda: self._held < _MOST_HELD, _LONGEST_WAIT)
                if has_room and not self._take(_LONGEST_WAIT):
                    return
            self._take(0)
        except OSError as error:
            self._error = error
        finally:
            with self._change:
                self._has_ended = True
                self._change.notify_all()

    def _take(self, seconds: float) -> bool:
        """False at the end of the input."""
        if not select.select([self._descriptor], [], [], seconds)[0]:
            return True
        if chunk := os.read(self._descriptor, _BYTES_PER_READ):
            with self._change:
                self._chunks.append(chunk)
                self._held += len(chunk)
                self._change.notify_all()
        return bool(chunk)
