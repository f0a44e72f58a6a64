"""Where `reldec send` takes packets from: a UDP port, or a file or a pipe that is cut up as it comes."""

import queue
import select
import socket
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

from reldec_sdr.cli.signals import signals_end_input
from reldec_sdr.cli.streams.datagrams import is_udp, resolve
from reldec_sdr.cli.streams.inputs import open_bytes
from reldec_sdr.link.packets import is_too_many
from reldec_sdr.storage.values.byte_source import ByteSource

_BYTES_PER_PACKET = 1024  # of a stream, at most; the head costs 1%, and a lost frame takes little with it
_MOST_AT_END = 2**14  # datagrams taken after a signal, so that a source that never pauses lets it end
_SO_MEMINFO = 55  # Linux's socket option: nine 32-bit counts, of which the last is the datagrams dropped
_SOCKET_BYTES = 2**22  # asked for, to outlast the moments in which the thread cannot run
_LONGEST_WAIT = 0.05  # seconds between looks at whether to stop


class PacketSource(Protocol):
    @property
    def dropped(self) -> int:
        """Packets for which there was no room."""

    def take(self, seconds: float) -> bytes | None:
        """The next packet; None if none comes in this time, and empty at the end."""


class _CutStream:
    dropped = 0

    def __init__(self, source: ByteSource) -> None:
        self._source = source

    def take(self, seconds: float) -> bytes | None:
        return None if self._source.is_quiet(seconds) else self._source.read_now(_BYTES_PER_PACKET)


def _dropped_by_system(bound: socket.socket) -> int:
    """Datagrams for which the socket had no room, where the system tells."""
    if sys.platform == "linux":
        with suppress(OSError):
            return int.from_bytes(bound.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36)[32:], sys.byteorder)
    return 0


class _DatagramListener:
    """A thread empties the socket, which would overflow while a burst is being written."""

    def __init__(self, bound: socket.socket) -> None:
        self._socket, self._waiting = bound, queue.SimpleQueue[bytes]()
        self._is_stopping, self._refused, self.empty = False, 0, 0
        self._bytes_put = self._bytes_taken = 0  # each written by one thread
        self.thread = threading.Thread(target=self._listen, name="datagram listener", daemon=True)
        self.thread.start()

    @property
    def dropped(self) -> int:
        return self._refused + _dropped_by_system(self._socket)

    @property
    def left(self) -> int:
        """Datagrams that were never taken, once the thread has ended and put its empty one."""
        return max(self._waiting.qsize() - 1, 0)

    def take(self, seconds: float) -> bytes | None:
        try:
            datagram = self._waiting.get(timeout=seconds)
        except queue.Empty:
            return None
        self._bytes_taken += len(datagram)
        return datagram

    def stop(self) -> None:
        """End the input after what has come so far. A signal's handler may call this."""
        self._is_stopping = True

    def _listen(self) -> None:
        try:
            while not self._is_stopping:
                if select.select([self._socket], [], [], _LONGEST_WAIT)[0]:
                    self._receive()
            for _ in range(_MOST_AT_END):
                if not self._receive():
                    break
        finally:
            self._waiting.put(b"")

    def _receive(self) -> bool:
        try:
            datagram = self._socket.recv(2**16, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return False
        if not datagram:
            self.empty += 1
        elif is_too_many(self._waiting.qsize() + 1, self._bytes_put - self._bytes_taken + len(datagram)):
            self._refused += 1
        else:
            self._bytes_put += len(datagram)
            self._waiting.put(datagram)
        return True


@contextmanager
def _listening(url: str) -> Iterator[PacketSource]:
    family, address = resolve(url)
    with socket.socket(family, socket.SOCK_DGRAM) as bound:
        with suppress(OSError):
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BYTES)
        try:
            bound.bind(address)
        except OSError as error:
            raise ValueError(
                f"cannot listen on {url}: {error.strerror}; name a free port of this host"
            ) from error
        listener = _DatagramListener(bound)
        try:
            with signals_end_input(listener.stop):
                print(f"listening on {url}", file=sys.stderr, flush=True)
                yield listener
        finally:
            listener.stop()
            listener.thread.join()
            for count, cause in (
                (listener.dropped, "came too fast"),
                (listener.left, "were still waiting"),
                (listener.empty, "were empty"),
            ):
                if count:
                    warnings.warn(f"{count} datagrams {cause}, and were not sent", stacklevel=1)


@contextmanager
def open_packets(name: str) -> Iterator[PacketSource]:
    """Ctrl-C ends the input, and is raised after the block. So finish the outputs inside it."""
    if is_udp(name):
        with _listening(name) as listener:
            yield listener
    else:
        with open_bytes(name, "pipe in what is to be sent, or name a file") as stream:
            yield _CutStream(ByteSource(stream))
