"""Putting one file together from numbered pieces."""

import hashlib
import struct
from collections.abc import Iterator

from reldec_sdr.link.rivals import Choice, Rivals

VERSION = 2
HEADER = struct.Struct(">BQ8s")
MAX_FILE_BYTES = 2**28

_PAGE_BYTES = 4096
# However its frames arrive, a transfer is searched for no more than this many pieces for each one heard.
_SEARCH_EFFORT = 8


def digest_of(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:8]


class _Pieces:
    """Pieces by number, in pages: an object for each would take several times the size of the file."""

    def __init__(self, size: int) -> None:
        self._size, self._per_page = size, max(1, _PAGE_BYTES // size)
        self._pages: dict[int, tuple[bytearray, bytearray]] = {}

    @property
    def held_bytes(self) -> int:
        return len(self._pages) * self._per_page * (self._size + 1)

    def get(self, number: int) -> bytes | None:
        page, row = divmod(number, self._per_page)
        if page not in self._pages or not self._pages[page][0][row]:
            return None
        return bytes(self._pages[page][1][row * self._size : (row + 1) * self._size])

    def put(self, number: int, piece: bytes) -> None:
        page, row = divmod(number, self._per_page)
        if page not in self._pages:
            self._pages[page] = bytearray(self._per_page), bytearray(self._per_page * self._size)
        present, content = self._pages[page]
        present[row], content[row * self._size : (row + 1) * self._size] = 1, piece

    def count(self, stop: int) -> int:
        """Those numbered below `stop`."""
        pages = list(self._pages.items())
        return sum(present.count(1, 0, max(stop - page * self._per_page, 0)) for page, (present, _) in pages)

    def join(self, stop: int, choice: Choice) -> bytearray:
        """All those below `stop`, with `choice` in place of some."""
        joined = bytearray().join(self._pages[page][1] for page in range(-(-stop // self._per_page)))
        for number, piece in choice.items():
            joined[number * self._size : (number + 1) * self._size] = piece
        return joined


class Transfer:
    """The frames that bear one mark. They are of one file, unless version 1 sent them or two marks collide.

    Attributes:
        expected: the frames of the whole file, or None until its first ones have arrived.
        newer_version: the version that its header names, if this release cannot read it.
    """

    def __init__(self, size: int) -> None:
        self._size, self._header_frames = size, -(-HEADER.size // size)
        self._max_frames = self._frames_of(MAX_FILE_BYTES)
        self._pieces, self._rivals = _Pieces(size), Rivals(size)
        self._first_missing = self._heard = self._searched = 0
        self._last_tried: dict[int, int] = {}  # by the count of frames that a header gives
        self.expected: int | None = None
        self.newer_version: int | None = None

    @property
    def received(self) -> int:
        return self._pieces.count(self.expected or self._max_frames)

    @property
    def held_bytes(self) -> int:
        return self._pieces.held_bytes + self._rivals.held_bytes

    def add(self, number: int, piece: bytes) -> bytes | None:
        """Take a piece, and return the file if it is now whole and its hash holds."""
        if number >= self._max_frames:
            return None
        self._heard += 1
        self._rivals.hear(number, piece, self._pieces.get(number))
        self._pieces.put(number, piece)
        gap = self._first_missing
        while self._pieces.get(self._first_missing) is not None:
            self._first_missing += 1
        if number < self._header_frames <= self._first_missing:
            self._read_headers()
        for count, last_tried in self._last_tried.items():
            ends_a_pass = number == count - 1 or self._heard - last_tried >= count
            may_search = ends_a_pass and self._searched <= _SEARCH_EFFORT * self._heard
            if count <= self._first_missing and (gap < count or may_search):
                self._last_tried[count] = self._heard
                self._searched += count
                if (content := self._search(count)) is not None:
                    return content
        return None

    def _frames_of(self, length: int) -> int:
        return -(-(HEADER.size + length) // self._size)

    def _guesses(self, count: int) -> Iterator[tuple[int, int, bytes, bytearray]]:
        """The version, length, digest and all the bytes of each likely set of the first `count` pieces."""
        for choice in self._rivals.choices(count):
            joined = self._pieces.join(count, choice)
            version, length, digest = HEADER.unpack_from(joined)
            yield version, length, digest, joined

    def _read_headers(self) -> None:
        headers = [guess[:2] for guess in self._guesses(self._header_frames)]
        counts = [self._frames_of(length) for version, length in headers if 1 <= version <= VERSION]
        self._last_tried = {n: self._last_tried.get(n, 0) for n in counts if n <= self._max_frames}
        self.expected = next(iter(self._last_tried), None)
        self.newer_version = headers[0][0] if headers[0][0] > VERSION else None

    def _search(self, count: int) -> bytes | None:
        for version, length, digest, joined in self._guesses(count):
            if 1 <= version <= VERSION and self._frames_of(length) == count:
                content = bytes(memoryview(joined)[HEADER.size : HEADER.size + length])
                if digest_of(content) == digest:
                    return content
        return None
