"""CSV that survives a spreadsheet: texts stay texts, and any encoding, delimiter or number style is read."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from reldec_sdr.atomic import PathLike
from reldec_sdr.codes.files.content import decode_text

MAX_FILE_BYTES = 64 * 2**20

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 50
# Leading apostrophes count too, so that taking one off always gives the text back.
_LOOKS_LIKE_FORMULA = re.compile(r"['\s]*[-=+@\uff0d\uff1d\uff0b\uff20]")


def as_text_cell(text: str) -> str:
    """`text`, after an apostrophe if a spreadsheet would otherwise run it as a formula."""
    return f"'{text}" if _LOOKS_LIKE_FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    """The inverse of `as_text_cell`, whether or not a spreadsheet has kept the apostrophe."""
    return cell.removeprefix("'") if _LOOKS_LIKE_FORMULA.match(cell) else cell


def read_rows(path: PathLike, key_column: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield (line number, {column: cell}) for each filled row below the header that names `key_column`."""
    lines = io.StringIO(_read_text(path), newline=None).readlines()
    start, delimiter, header = _find_header(lines, key_column)
    columns = _named_columns(header)
    reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            line, cells = start + 1 + reader.line_num, [cell.strip() for cell in row]
            is_comment = len(cells) < columns and "".join(cells).startswith("#")
            if not any(cells) or is_comment:
                continue
            # Files joined end to end repeat their header, or bring that of another version.
            names = _column_names(cells)
            if key_column in names and len({*names} & {*header}) > len({*header}) / 2:
                header, columns = names, _named_columns(names)
                continue
            if len(cells) < columns or any(cells[len(header) :]):
                raise ValueError(f"line {line} has {len(cells)} cells, but the header has {columns}")
            yield line, dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise ValueError(f"line {start + 1 + reader.line_num}: {error}") from error


def _named_columns(header: list[str]) -> int:
    """How many cells reach the last column that has a name."""
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise ValueError(f"the column {repeated[0]} stands twice")
    return max(index for index, name in enumerate(header, 1) if name)


def parse_number(cell: str, decimal_mark: str) -> Decimal:
    """The value of a cell such as 1234.5, 1,234.5, 1.234,5 or 1,2345E+03."""
    text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").lstrip("'")
    grouping = "[ '\N{RIGHT SINGLE QUOTATION MARK}" + {".": ",", ",": "."}[decimal_mark] + "]"
    whole = rf"(\d{{1,40}}|[1-9]\d{{0,2}}({grouping}\d{{3}}){{1,12}})"
    fraction = rf"[{decimal_mark}]\d{{1,40}}"
    if not re.fullmatch(rf"[+-]?({whole}({fraction})?|{fraction})([eE][+-]?\d{{1,2}})?", text):
        raise ValueError(f"{cell[:40]!r} is not a number with {decimal_mark!r} as its decimal mark")
    return Decimal(re.sub(grouping, "", text).replace(decimal_mark, "."))


def _read_text(path: PathLike) -> str:
    with open(path, "rb") as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook or an archive; save the sheet as CSV")
    text = decode_text(data)
    if "\0" in text:
        raise ValueError("it is a binary file, not CSV")
    # Files joined end to end keep their marks.
    return text.replace("\N{BYTE ORDER MARK}", "")


def _find_header(lines: list[str], key_column: str) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for delimiter in _DELIMITERS:
            names = _column_names(line.split(delimiter))
            if key_column in names and len(names) > 1:
                return index, delimiter, names
    raise ValueError(f"it has no header with the column {key_column}")


def _column_names(cells: list[str]) -> list[str]:
    return [cell.strip().strip('"').strip().lower() for cell in cells]
