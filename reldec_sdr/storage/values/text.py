"""Numbers as text, as programs print them and spreadsheets save them, however long the file or its lines."""

import codecs
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.storage.values.byte_source import ByteSource

_PIECE_BYTES = 2**19
_LONGEST_HELD = 2**16  # of a line that has not ended yet
_SHORTEST_BIT_STRING = 8
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\ufeff\u200b", ""),
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
        **dict.fromkeys("\u2018\u2019\u201c\u201d", '"'),
    }
)
_WRAPPING = str.maketrans(dict.fromkeys("[](){}\"'|\x1a", " "))
# Not a spreadsheet's #N/A or #DIV/0!, nor the 1.#INF of old C libraries.
_COMMENT = re.compile(r"#(?<![\d.]#)(?!N/A|[A-Z/0]+[!?]).*|^[ \t]*%.*", re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")
# Starting at the separator makes these many times faster to search for than one pattern.
_EMPTY_CELLS = {
    ",": re.compile(r",(?:(?<=\n,)| *,)[ ,]*[-+\w.]"),
    ";": re.compile(r";(?:(?<=\n;)| *;)[ ;]*[-+\w.]"),
    "\t": re.compile(r"\t(?<=[\w.]\t)\t+[-+\w.]"),
}
_BRACKETED = re.compile(r"\(\d+[.,]?\d*\)")  # how accountants write a negative number


def encoding_of(head: bytes) -> str | None:
    """That of an input which starts so, if it is text."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    sample = head[:256]
    patterns = {"utf-16-le": rb"([\t\n\r -~]\0)+", "utf-16-be": rb"(\0[\t\n\r -~])+"}
    for name, pattern in patterns.items():
        if re.fullmatch(pattern, sample) and re.search(rb"\d", sample) and re.search(rb"[\s,;]", sample):
            return name
    is_plain = re.fullmatch(rb"[\t\n\r -~]+", sample.replace("\N{MINUS SIGN}".encode(), b"-"))
    return "utf-8" if is_plain and re.search(rb"\d", sample) else None


def read_text(source: ByteSource, frame_length: int) -> Iterator[NDArray[np.float32]]:
    decoder = codecs.getincrementaldecoder(encoding_of(source.peek(16)) or "utf-8")("replace")
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    parser, held = _TextParser(frame_length), ""
    while fresh := source.read_some(_PIECE_BYTES):
        ready, held = parser.split(held + lines.decode(fresh))
        yield parser.numbers(ready)
    yield parser.numbers(held + lines.decode(b"", final=True))


class _TextParser:
    """The first values show the file's style, which then holds to its end."""

    def __init__(self, frame_length: int) -> None:
        self._frame_length, self._line = frame_length, 1
        self._last = "\n"  # character
        self._has_values = self._is_bit_string = False
        self._has_decimal_commas: bool | None = None

    def split(self, text: str) -> tuple[str, str]:
        """What can be read now, and what must wait for more."""
        end = text.rfind("\n") + 1
        if len(text) - end < _LONGEST_HELD:
            return text[:end], text[end:]
        if comment := _COMMENT.search(text, end):
            return text[: comment.start()], "# "
        # A comma may be a decimal mark, so it is the last choice.
        for separators in (" \t;", ","):
            if (cut := max(map(text.rfind, separators)) + 1) > len(text) - _LONGEST_HELD:
                return text[:cut], text[cut:]
        return text, ""

    def numbers(self, text: str) -> NDArray[np.float32]:
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))
        if "#" in text or "%" in text:
            text = _COMMENT.sub("", text)
        if not self._has_values:
            text = self._without_headings(text)
        for separator, pattern in _EMPTY_CELLS.items():
            if separator in text and (cell := pattern.search(self._last + text)):
                raise self._error(text, cell.end() - 1, "has an empty cell; write 0 for a missing value")
        if "(" in text and (cell := _BRACKETED.search(text)):
            raise self._error(text, cell.start(), f"has {cell[0]}; write a negative number with a minus sign")
        self._last = text[-1:] or self._last
        text = self._spaced(text)
        if not self._has_values and (words := text.split()):
            self._has_values = True
            is_long = max(map(len, words)) >= _SHORTEST_BIT_STRING
            self._is_bit_string = is_long and not text.strip("01 \t\n")
            self._check_rows(text)
        values = self._bits(text) if self._is_bit_string else self._floats(text)
        self._line += text.count("\n")
        return values

    def _without_headings(self, text: str) -> str:
        while text:
            line, end, rest = text.partition("\n")
            words = re.sub("[,;]", " ", line.translate(_WRAPPING)).split()
            if words and (
                not end or 2 * sum(map(_is_number, words)) > len(words) or not words[0][0].isalpha()
            ):
                break
            if words:
                warnings.warn(
                    f"line {self._line} is taken for a heading: {line.strip()[:40]!r}", stacklevel=2
                )
            text, self._line = rest, self._line + len(end)
        return text

    def _spaced(self, text: str) -> str:
        """With spaces between the numbers, and points inside them."""
        text = re.sub('(?<=") *,|, *(?=")', " ", text) if '"' in text else text
        text = text.translate(_WRAPPING).replace(";", " ")
        if self._has_decimal_commas is None and "," in text:
            words = [word for word in text.split() if word.strip(",")]
            if words:
                self._has_decimal_commas = all(map(_DECIMAL_COMMA.fullmatch, words))
        return (
            re.sub(r"(?<=\d),(?=\d)", ".", text).replace(",", " ")
            if self._has_decimal_commas
            else text.replace(",", " ")
        )

    def _check_rows(self, text: str) -> None:
        """A column of row numbers would shift every frame."""
        rows = [len(line.split()) for line in text.split("\n", 4)[:-1]]
        odd = [count for count in rows if count > self._frame_length and count % self._frame_length]
        if len(odd) > 1:
            raise ValueError(
                f"its lines have {odd[0]} values, but a frame has {self._frame_length}; "
                "take out any column of row numbers or times"
            )

    def _bits(self, text: str) -> NDArray[np.float32]:
        if other := re.search(r"[^01\s]", text):
            raise self._error(text, other.start(), f"has {other[0]!r} in a string of bits")
        return (np.frombuffer("".join(text.split()).encode(), np.uint8) - ord("0")).astype(np.float32)

    def _floats(self, text: str) -> NDArray[np.float32]:
        try:
            with np.errstate(over="ignore"):
                return np.array(list(map(float, text.split()))).astype(np.float32)
        except ValueError:
            word = next(word for word in re.finditer(r"\S+", text) if not _is_number(word[0]))
            raise self._error(text, word.start(), f"has {word[0][:30]!r}, which is not a number") from None

    def _error(self, text: str, place: int, problem: str) -> ValueError:
        line = self._line + text.count("\n", 0, place)
        return ValueError(f"line {line} {problem}")


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
