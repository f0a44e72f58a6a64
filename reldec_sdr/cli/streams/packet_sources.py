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
from reldec_sdr.storage.values.byte_source import ByteSource

_BYTES_PER_PACKET = (
    1024  # of a stream, at most: the head then costs 1%, and a lost frame takes little with it
)
_MOST_WAITING = 2**14  # datagrams; a link that is so far behind is too slow for its source
_SOCKET_BYTES = 2**22  # asked for, to outlast the moments in which the thread cannot run
_LONGEST_WAIT = 0.05  # seconds between looks at whether to stop


class PacketSource(Protocol):
    def take(self, seconds: float) -> bytes | None:
        """The next packet; None if none comes in this time, and empty at the end."""


class _CutStream:
    def __init__(self, source: ByteSource) -> None:
        self._source = source

    def take(self, seconds: float) -> bytes | None:
        return None if self._source.is_quiet(seconds) else self._source.read_now(_BYTES_PER_PACKET)


class _DatagramListener:
    """A thread empties the socket, which would drop datagrams unseen while a burst is being written."""

    def __init__(self, bound: socket.socket) -> None:
        self._socket, self._waiting = bound, queue.SimpleQueue[bytes]()
        self._is_stopping, self.dropped, self.empty = False, 0, 0
        self.thread = threading.Thread(target=self._listen, name="datagram listener", daemon=True)
        self.thread.start()

    def take(self, seconds: float) -> bytes | None:
        try:
            return self._waiting.get(timeout=seconds)
        except queue.Empty:
            return None

    def stop(self) -> None:
        """End the input after what has come so far. A signal's handler may call this."""
        self._is_stopping = True

    def _listen(self) -> None:
        try:
            while not self._is_stopping:
                if select.select([self._socket], [], [], _LONGEST_WAIT)[0]:
                    self._receive()
            for _ in range(_MOST_WAITING):  # A source that never pauses must not keep it from ending.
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
        elif self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(datagram)
        else:
            self.dropped += 1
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
            if listener.dropped:
                warnings.warn(f"{listener.dropped} datagrams came too fast, and were not sent", stacklevel=1)
            if listener.empty:
                warnings.warn(f"{listener.empty} datagrams were empty, and were not sent", stacklevel=1)


@contextmanager
def open_packets(name: str) -> Iterator[PacketSource]:
    """Ctrl-C ends the input, and is raised after the block. So finish the outputs inside it."""
    if is_udp(name):
        with _listening(name) as listener:
            yield listener
    else:
        with open_bytes(name, "pipe in what is to be sent, or name a file") as stream:
            yield _CutStream(ByteSource(stream))
