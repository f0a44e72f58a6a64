"""From a path to its bytes, decompressed, and from bytes to plain text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from reldec_sdr.codes.limits import MAX_FILE_BYTES, MAX_FILE_LINES, TooLargeError, require_bytes

CHUNK_BYTES = 2**20

_GZIP = b"\x1f\x8b"
_OPENERS: dict[bytes, Callable[..., Any]] = {_GZIP: gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# UTF-32's marks come first, since one of them starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\ufeff\u200b", ""),
        **dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000\u201c\u201d\u2018\u2019", " "),
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
        **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
        **dict.fromkeys("\x85\u2028\u2029", "\n"),
    }
)
_CONTROLS = bytes.maketrans(b"\r\f\v\x1a", b"\n   ")


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Readers of binary formats fail on a damaged file in many ways; this makes each a ValueError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (TooLargeError, MemoryError):
        raise
    except Exception as error:
        detail = f" ({error})" if str(error) else ""
        raise ValueError(f"the {kind} is damaged or truncated{detail}") from error


def read_content(path: Path) -> bytes:
    """The bytes of a file, or those that it holds if it is compressed with gzip, bzip2 or xz."""
    if path.is_dir():
        raise ValueError("it is a folder, not a matrix file")
    try:
        require_bytes(path.stat().st_size)
        content = io.BytesIO()
        # A pipe does not tell its size beforehand.
        with open(path, "rb") as stream:
            while chunk := stream.read(CHUNK_BYTES):
                require_bytes(content.tell() + content.write(chunk))
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}") from error
    data = content.getvalue()
    opener = next((opener for magic, opener in _OPENERS.items() if data.startswith(magic)), None)
    return data if opener is None else _decompress(data, opener)


def _decompress(data: bytes, opener: Callable[..., Any]) -> bytes:
    # Deflate expands 1,032 times at most, so a larger claim is only the end of a truncated file.
    claimed = int.from_bytes(data[-4:], "little")
    if data.startswith(_GZIP) and claimed <= 1032 * len(data):
        require_bytes(claimed, "it is truncated, or its content")
    # A first pass only counts, so that a file that lies about its size takes no memory.
    size = 0
    with damage_reported("compressed file"), opener(io.BytesIO(data)) as stream:
        while size <= MAX_FILE_BYTES and (chunk := stream.read(CHUNK_BYTES)):
            size += len(chunk)
    require_bytes(size, "its decompressed content")
    with opener(io.BytesIO(data)) as stream:
        return stream.read(size)


def decode_text(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else in a code page."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and re.match(rb"([^\0]\0){4}|(\0[^\0]){4}", data):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        # Code pages differ only in letters, never in digits or separators.
        return data.removeprefix(codecs.BOM_UTF8).decode(encoding or "cp1252", errors="replace")


def plain_text(data: bytes) -> bytes:
    """Text in any encoding, as UTF-8 with ASCII digits, spaces and dashes, and \\n line ends."""
    if b"\0" in data or not data.isascii():
        data = decode_text(data).translate(_TYPOGRAPHY).encode()
    if b"\0" in data:
        raise ValueError("it is a binary file of no known matrix format")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
    data = data.translate(_CONTROLS)
    if data.count(b"\n") > MAX_FILE_LINES:
        raise ValueError(f"it is too large; the limit is {MAX_FILE_LINES:,} lines")
    return data
