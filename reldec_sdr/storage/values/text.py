"""Numbers as text, as programs print them and spreadsheets save them, however long the file or its lines."""

import codecs
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.storage.values.byte_source import ByteSource

_PIECE_BYTES = 2**19
_LONGEST_HELD = 2**16  # of a line that has not ended yet
_LONGEST_NUMBERING = 2**24  # characters of a heading that numbers the columns: two million of them
_FEWEST_NUMBERED = 3  # columns; 0 and 1 alone may be bits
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
_BLANK_LINE = re.compile(r'^[ \t"]*\n', re.MULTILINE)
_EMPTY_CELL = "has an empty cell; write 0 for a missing value"
_NOT_A_BIT = re.compile(r"[^01\s]|[01]{2}")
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


def read_text(source: ByteSource, frame_length: int) -> Iterator[NDArray[Any]]:
    """Pieces of float32; or of uint8, where there is nothing but the digits 0 and 1."""
    decoder = codecs.getincrementaldecoder(encoding_of(source.peek(16)) or "utf-8")("replace")
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    parser, held = _TextParser(frame_length), ""
    while fresh := source.read_some(_PIECE_BYTES):
        ready, held = parser.split(held + lines.decode(fresh))
        yield parser.numbers(ready)
    yield parser.numbers(held + lines.decode(b"", final=True))
    parser.column.finish()


class _Column:
    """Finds the empty cells of a file with one value a line, which are blank lines.

    Blank lines are harmless before and after the values, between all of them, and between whole frames.
    """

    def __init__(self, frame_length: int) -> None:
        self._frame_length, self._is_column = frame_length, True
        self._values = self._blanks = 0  # so far; and since the last value
        self._first_blank = 0  # the line of the first of those
        self._spacing: tuple[int, int] | None = None  # the blanks after the first value, and their line
        self._between_frames: int | None = None  # the first such blank line
        self.blank_before = 0  # the line of a blank that comes before any value

    def check(self, raw: str, spaced: str, first_line: int, count: int) -> None:
        """`raw` is the text as it came, and `spaced` its `count` values, from `first_line` on."""
        if not self._is_column:
            return
        if self._spacing and not self._spacing[0] and not self._blanks and count == spaced.count("\n"):
            self._values += count
            return
        lines = spaced.split("\n")
        cells = raw.split("\n")[-len(lines) :]
        if not lines[-1].strip():
            lines.pop()
        for number, (line, cell) in enumerate(zip(lines, cells, strict=False), first_line):
            if len(words := line.split()) > 1:
                self._is_column = False
                return
            if words:
                self._note_value()
            elif self._values and not cell.strip(" \t\"',;"):
                self._first_blank = self._first_blank if self._blanks else number
                self._blanks += 1

    def finish(self) -> None:
        lacking = -self._values % self._frame_length
        if self._is_column and self.blank_before and lacking == 1:
            raise self._error(self.blank_before)
        if self._is_column and self._between_frames and self._values % self._frame_length:
            raise self._error(self._between_frames)

    def _note_value(self) -> None:
        if self._values and self._spacing is None:
            self._spacing = self._blanks, self._first_blank
        elif self._spacing and self._blanks != self._spacing[0]:
            line = self._first_blank if self._blanks > self._spacing[0] else self._spacing[1]
            if self._values % self._frame_length:
                raise self._error(line)
            self._between_frames = self._between_frames or line
        self._values, self._blanks = self._values + 1, 0

    @staticmethod
    def _error(line: int) -> ValueError:
        return ValueError(f"line {line} {_EMPTY_CELL}")


class _TextParser:
    """The first values show the file's style, which then holds to its end."""

    def __init__(self, frame_length: int) -> None:
        self._frame_length, self._line = frame_length, 1
        self._last = "\n"  # character
        self._blank_line = 0  # the first
        self._has_whole_rows = False  # the first is a frame
        self._row_values, self._short_row = 0, ""
        self._has_values = self._is_bit_string = False
        self._has_decimal_commas: bool | None = None
        self.column = _Column(frame_length)

    def split(self, text: str) -> tuple[str, str]:
        """What can be read now, and what must wait for more."""
        end = text.rfind("\n") + 1
        if len(text) - end < _LONGEST_HELD:
            return text[:end], text[end:]
        may_be_heading = not self._has_values and len(text) - end < _LONGEST_NUMBERING
        if may_be_heading and _is_numbering(_words(text[end : end + _LONGEST_HELD])[:-1]):
            return text[:end], text[end:]
        if comment := _COMMENT.search(text, end):
            return text[: comment.start()], "# "
        # A comma may be a decimal mark, so it is the last choice.
        for separators in (" \t;", ","):
            if (cut := max(map(text.rfind, separators)) + 1) > len(text) - _LONGEST_HELD:
                return text[:cut], text[cut:]
        return text, ""

    def numbers(self, text: str) -> NDArray[Any]:
        if not text.isascii():
            text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))
        raw = text
        if not self._has_values and (blank := _BLANK_LINE.search(text)):
            self._blank_line = self._blank_line or self._line + text.count("\n", 0, blank.start())
        if "#" in text or "%" in text:
            text = _COMMENT.sub("", text)
        if not self._has_values:
            text = self._without_headings(text)
        for separator, pattern in _EMPTY_CELLS.items():
            if separator in text and (cell := pattern.search(self._last + text)):
                raise self._error(text, cell.end() - 1, _EMPTY_CELL)
        if "(" in text and (cell := _BRACKETED.search(text)):
            raise self._error(text, cell.start(), f"has {cell[0]}; write a negative number with a minus sign")
        self._last = text[-1:] or self._last
        text = self._spaced(text)
        if not self._has_values and (words := text.split()):
            self._has_values = True
            first_line = self._line + text.count("\n", 0, text.index(words[0]))
            self.column.blank_before = self._blank_line if self._blank_line < first_line else 0
            is_long = max(map(len, words)) >= _SHORTEST_BIT_STRING
            self._is_bit_string = is_long and not text.strip("01 \t\n")
            self._check_rows(text)
        if self._has_whole_rows:
            self._check_whole_rows(text)
        values = (
            self._floats(text) if not self._is_bit_string and _NOT_A_BIT.search(text) else self._bits(text)
        )
        if not self._is_bit_string:
            self.column.check(raw, text, self._line, len(values))
        self._line += text.count("\n")
        return values

    def _without_headings(self, text: str) -> str:
        while text:
            line, end, rest = text.partition("\n")
            words = _words(line)
            # A first cell that is empty stands over row numbers, which are refused.
            is_numbering = _is_numbering(words) and line[0] not in ",;\t"
            is_data = words and (2 * sum(map(_is_number, words)) > len(words) or not words[0][0].isalpha())
            if words and (not end or (is_data and not is_numbering)):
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
        self._has_whole_rows = not self._is_bit_string and next(filter(None, rows), 0) == self._frame_length

    def _check_whole_rows(self, text: str) -> None:
        """A row that lacks its last cell would too. The file's last row may be cut short."""
        *ended, rest = text.split("\n")
        for number, line in enumerate([*ended, rest], self._line):
            self._row_values += len(line.split())
            if self._row_values and self._short_row:
                raise ValueError(
                    f"{self._short_row}, but a frame has {self._frame_length}; write 0 for a missing value"
                )
            if number < self._line + len(ended):
                if self._row_values % self._frame_length:
                    self._short_row = f"line {number} has {self._row_values} values"
                self._row_values = 0

    def _bits(self, text: str) -> NDArray[np.uint8]:
        if other := re.search(r"[^01\s]", text):
            raise self._error(text, other.start(), f"has {other[0]!r} in a string of bits")
        return np.frombuffer("".join(text.split()).encode(), np.uint8) - np.uint8(ord("0"))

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


def _words(line: str) -> list[str]:
    return re.sub("[,;]", " ", line.translate(_WRAPPING)).split()


def _is_numbering(words: list[str]) -> bool:
    """Whether they count from 0, as pandas heads its columns, or from 1."""
    if len(words) < _FEWEST_NUMBERED or not all(map(_is_number, words)) or float(words[0]) not in (0, 1):
        return False
    return all(float(word) == number for number, word in enumerate(words, int(float(words[0]))))


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
