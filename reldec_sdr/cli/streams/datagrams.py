"""Sending a stream over UDP: as it comes, or at the rate at which it was recorded."""

import queue
import socket
import threading
import time
from typing import Any, NamedTuple
from urllib.parse import urlsplit

LARGEST_DATAGRAM = 65_507  # bytes, over IPv4

_LONGEST_HOLD = 0.1  # seconds that part of a datagram waits for the rest; players buffer more than this
_LEAD = 1.0  # seconds that the writer may run ahead, so that a slow frame leaves no gap
_LONGEST_WAIT = 0.05  # seconds; Python handles a signal that lands on another thread only between waits
_BURST_RATE = 4e6  # bytes a second, for much at once, as after a search; a player's socket holds 30 ms of it

Span = tuple[float, float]  # a start and an end, in seconds


class _Batch(NamedTuple):
    content: bytes
    size: int  # of a full datagram
    start: float  # on the monotonic clock
    end: float


def is_udp(name: str) -> bool:
    return name.lower().startswith("udp://")


def resolve(url: str) -> tuple[socket.AddressFamily, Any]:
    """The family and the socket address of udp://HOST:PORT."""
    try:
        parts = urlsplit(url)
        extra = parts.path.strip("/") or parts.query or parts.fragment or parts.username
        if not parts.hostname or not parts.port or extra:
            raise ValueError
    except ValueError:
        raise ValueError(f"{url} is not of the form udp://HOST:PORT, such as udp://127.0.0.1:5004") from None
    try:
        found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise ValueError(f"cannot find the host of {url}: {error}") from error
    # Players listen on IPv4 unless told otherwise, and localhost has both.
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address


class DatagramSender:
    """A thread sends, so that the stream flows evenly while the next part is decoded.

    The socket is not connected, so it is no error if nobody listens, or a player quits and comes back.
    """

    def __init__(self, url: str, units_per_datagram: int, is_live: bool) -> None:
        family, self.address = resolve(url)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._units, self._is_live = units_per_datagram, is_live
        self.sent = 0  # bytes
        self._batches: queue.SimpleQueue[_Batch | None] = queue.SimpleQueue()
        self._origin = -float("inf")  # when, on the monotonic clock, the recording's time 0 is due
        self._is_closed, self._error = threading.Event(), list[OSError]()
        self._thread = threading.Thread(target=self._run, name="datagram sender", daemon=True)
        self._thread.start()

    def send(self, content: bytes, unit: int, span: Span | None) -> None:
        """Unless the input is live, `content` is spread over its `span` of the recording."""
        start = time.monotonic()
        end = start + len(content) / _BURST_RATE
        if span is not None and not self._is_live:
            # What is late, as the first part is, moves the clock: catching up would flood the player.
            self._origin = max(self._origin, start - span[0])
            start, end = self._origin + span[0], self._origin + span[1]
            while start > time.monotonic() + _LEAD and not self._error:
                time.sleep(_LONGEST_WAIT)
        self._raise_error()
        self._batches.put(_Batch(content, self._units * unit, start, end))

    def finish(self) -> None:
        """Wait until all has been sent."""
        self._batches.put(None)
        while self._thread.is_alive():
            self._thread.join(_LONGEST_WAIT)
        self._raise_error()

    def close(self) -> None:
        """What is not yet due is dropped."""
        self._is_closed.set()
        self._batches.put(None)
        self._thread.join()
        self._socket.close()

    def _raise_error(self) -> None:
        if self._error:
            raise self._error[0]

    def _run(self) -> None:
        try:
            self._send_batches()
        except OSError as error:
            self._error.append(error)

    def _send_batches(self) -> None:
        rest, deadline = b"", 0.0  # too little for a datagram, and when it must go nonetheless
        while True:
            patience = max(deadline - time.monotonic(), 0) if rest and self._is_live else None
            try:
                batch = self._batches.get(timeout=patience)
            except queue.Empty:
                rest = self._send_rest(rest)
                continue
            if batch is None:
                self._send_rest(rest)
                return
            if batch.end > batch.start > deadline:  # the recording has a gap
                rest = self._send_rest(rest)
            content = rest + batch.content
            whole = len(content) - len(content) % batch.size
            for first in range(0, whole, batch.size):
                share = (first + batch.size - len(rest)) / len(batch.content)  # It goes with its last byte.
                wait = batch.start + share * (batch.end - batch.start) - time.monotonic()
                if wait > 0 and self._is_closed.wait(wait):
                    return
                self.sent += self._socket.sendto(content[first : first + batch.size], self.address)
            if whole or not rest:
                deadline = batch.end + _LONGEST_HOLD
            rest = content[whole:]

    def _send_rest(self, rest: bytes) -> bytes:
        if rest:
            self.sent += self._socket.sendto(rest, self.address)
        return b""
