"""Text as lines of whole numbers, however a person or a spreadsheet has dressed them."""

import io
import itertools
import re

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes.files import scan
from reldec_sdr.codes.limits import MAX_SIDE

_TOKEN = re.compile(b"[^\n%s]+" % re.escape(scan.SEPARATORS))
_NUMBER = re.compile(rb"-|[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|[-+]?(nan|inf)|n/?a", re.IGNORECASE)
_LITERAL_START = re.compile(rb"^[^\n#%\[]{0,80}(?=\[[\s\[]{0,80}[-\d])", re.MULTILINE)
# These would otherwise pass for comments, and silently take their row with them.
_ERROR_CELL = re.compile(rb"#(N/A|NV|DIV/0!|[A-Z]{3,6}[!?])(?=[\s,;\"]+-?\d|\"?$)", re.MULTILINE)
_MAX_TITLE_LINES = 1000
_SAMPLE_BYTES = 2**16


class Table:
    """The non-empty lines of a text. Row i is values[starts[i]:starts[i + 1]], from line lines[i]."""

    def __init__(self, text: bytes, first_line: int = 1) -> None:
        self._text, self._first_line = text, first_line
        self.values, starts, self.lines, fault = scan.scan(text, first_line)
        if fault:
            raise ValueError(_describe_fault(*fault))
        self.starts = np.append(starts, np.int32(len(self.values)))
        self.lengths = np.diff(self.starts)

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[int]:
        return self.values[self.starts[index] : self.starts[index + 1]].tolist()

    def length(self, index: int) -> int:
        """The numbers in a row; 0 past the end."""
        return int(self.lengths[index]) if index < len(self) else 0

    def line_of(self, position: int | np.integer) -> int:
        """The number of the line that holds values[position]."""
        return int(self.lines[np.searchsorted(self.starts, position, side="right") - 1])

    def regroup(self, starts: np.ndarray) -> None:
        """Start the rows at these places in `values`, wherever the lines break."""
        self.lines = self.lines[np.searchsorted(self.starts, starts, side="right") - 1]
        self.starts = np.append(starts, len(self.values))
        self.lengths = np.diff(self.starts)

    def rectangle(
        self, first: int = 0, stop: int | None = None, width: int | None = None
    ) -> NDArray[np.int32]:
        """The rows from `first` up to `stop`, which must have `width` numbers, or as many as most do."""
        stop = len(self) if stop is None else stop
        width = _commonest(self.lengths[first:stop]) if width is None else width
        has_cells = b"," in self._text or b";" in self._text
        if has_cells and (gap := re.search(rb"[,;] ?[,;] ?-?\d", self._text)):
            before = self._text[: gap.start()]
            if not re.search(rb"[#%]", before[before.rfind(b"\n") + 1 :]):
                line = self._first_line + before.count(b"\n")
                raise ValueError(f"line {line} has an empty cell; write its number")
        wrong = first + np.flatnonzero(self.lengths[first:stop] != width)
        if len(wrong):
            row = wrong[0]
            if self.lengths[row] < width and self._has_empty_end(row, width):
                raise ValueError(f"line {self.lines[row]} has an empty cell; write its number")
            cause = ": the file is truncated" if row == len(self) - 1 and self.lengths[row] < width else ""
            raise ValueError(f"line {self.lines[row]} has {self.lengths[row]} numbers, not {width}{cause}")
        return self.values[self.starts[first] : self.starts[stop]].reshape(stop - first, width)

    def _has_empty_end(self, row: int, width: int) -> bool:
        """Whether a short row has all its `width` cells, but nothing in the first or the last."""
        line = next(itertools.islice(io.BytesIO(self._text), self.lines[row] - self._first_line, None), b"")
        cells = [cell.strip(b' "') for cell in re.split(rb"[,;\t]", line.rstrip(b"\n"), maxsplit=width)]
        return len(cells) == width and not (cells[0] and cells[-1])


def _commonest(lengths: np.ndarray) -> int:
    """In a tie the longest, since numbers are more often lost than added."""
    values, counts = np.unique(lengths, return_counts=True)
    return int(values[counts == counts.max()][-1]) if len(values) else 0


def _describe_fault(line: int, token: bytes) -> str:
    shown = token.decode(errors="replace")
    if re.fullmatch(rb"\d+", token):
        return f"line {line}: {shown} is too large, far past the limit on a matrix's size"
    return f"line {line}: {shown!r} is not a whole number"


def read_table(text: bytes) -> Table:
    """The table in a file of bare numbers: below any title, and out of the brackets of an array literal."""
    if cell := _ERROR_CELL.search(text):
        line = 1 + text.count(b"\n", 0, cell.start())
        raise ValueError(f"line {line} holds the spreadsheet error {cell[0].decode()} in place of a number")
    for comment in (b"//", b"``"):
        text = text.replace(comment, b"# ") if comment[0] in text else text
    if re.search(rb"(?i)false", text[:_SAMPLE_BYTES]):
        text = text.lower().replace(b"true", b"1").replace(b"false", b"0")
    text = _unwrap_literal(text) if b"[" in text else text
    skipped, start = _title_size(text)
    text = resolve_commas(text[start:])
    if re.match(rb"\s*[01]{3,}[ \t]*\n", text[: 2 * MAX_SIDE]) and not text.translate(None, b"01 \t\n"):
        text = text.replace(b"0", b"0 ").replace(b"1", b"1 ")
    return Table(text, 1 + skipped)


def _unwrap_literal(text: bytes) -> bytes:
    """Turn H = [1 0; 0 1] or [[1, 0], [0, 1]] into one row a line."""
    opening, end = _LITERAL_START.search(text[:_SAMPLE_BYTES]), text.rfind(b"]")
    if not opening or end < opening.end():
        return text
    body, rest = text[opening.end() : end], text[end:].lstrip(b"]);, \t")
    if _TOKEN.search(re.sub(rb"[#%].*", b"", rest)):
        return text
    if body.count(b"[") > 1:
        body = body.replace(b"\n", b" ").replace(b"]", b"\n")
    body = re.sub(rb";(?! *\n)", b"\n", re.sub(rb"[#%].*|\.\.\. *\n", b"", body))
    return text[: opening.start()] + body.replace(b"[", b" ")


def _title_size(text: bytes) -> tuple[int, int]:
    """The lines, and the bytes, before the first line of numbers."""
    skipped = size = 0
    for line in itertools.islice(io.BytesIO(text), _MAX_TITLE_LINES):
        if not _is_title(_TOKEN.findall(re.split(rb"[#%]", line[:1000])[0])):
            break
        skipped, size = skipped + 1, size + len(line)
    return skipped, size


def _is_title(tokens: list[bytes]) -> bool:
    """One word among many numbers is no title: a row with a slip must be reported, not skipped."""
    is_word = [_NUMBER.fullmatch(token) is None for token in tokens]
    words = sum(is_word)
    if 2 * words >= len(tokens) or (words and len(tokens) <= 3):
        return True
    return is_word[0] and (words > 1 or (len(tokens) == 4 and len(tokens[0]) > 1))


def resolve_commas(text: bytes) -> bytes:
    """Where semicolons, tabs, spaces or quotes part numbers such as 1,0, the comma is a decimal point."""
    sample = re.sub(rb"[#%].*", b"", text[:_SAMPLE_BYTES])
    beside_other_separator = (
        rb"\d,\d+([eE][-+]?\d+)?[; \t]+-?\d|\d[; \t]+-?\d+,\d|\"-?\d+,\d+([eE][-+]?\d+)?\""
    )
    if not re.search(beside_other_separator, sample) or re.search(rb"\d,\d+,\d", sample):
        return text
    return re.sub(rb"(?<=\d),(?=\d)", b".", text)
