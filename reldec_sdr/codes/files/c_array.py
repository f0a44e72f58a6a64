"""Arrays in the source of C and its relatives, such as `const int H[3][7] = {{1, 1, 0, ...}, ...};`."""

import itertools
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reldec_sdr.codes.files.options import ReadOptions
from reldec_sdr.codes.files.table import Table
from reldec_sdr.codes.limits import MAX_SIDE

_COMMENT = re.compile(rb"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_START = re.compile(rb"(?:\A|[=\]])\s{0,200}(?=\{[\s{]{0,400}[-+]?\d)")
_NAME = re.compile(rb"\b(\w+)\b\s*((?:\[[^\[\]]*\]\s*)*)(?:[A-Z_]+\s*)?(?:=\s*new\s+\w+[\[\],\s]*)?=?\s*\Z")
_DEFINE = re.compile(rb"#[ \t]*define[ \t]+(\w{1,80})[ \t]+\(?(\d{1,9})[uU]?\)?[ \t]*$", re.MULTILINE)
_END = re.compile(rb"\}\s*(?:;|\Z)")
_DRESSED_NUMBER = re.compile(
    rb"(?<![\w.])(0[xX][0-9a-fA-F]{1,16}|0[0-7]{1,20}|\d{1,20}(?=[uUlL]))[uUlL]{0,3}(?![\w.])"
)
_MAX_ARRAYS = 10_000


@dataclass(frozen=True)
class _Array:
    body: bytes
    first_line: int
    declared: tuple[int | None, ...]

    @cached_property
    def rows(self) -> list[bytes]:
        """The innermost braces, each with its content."""
        return re.findall(rb"\{[^{}]*\}", self.body)

    @property
    def is_flat(self) -> bool:
        return self.body.count(b"{") == 1

    @property
    def shape(self) -> tuple[int, ...]:
        if not self.is_flat:
            return len(self.rows), max(
                (row.rstrip(b"}, \t\n").count(b",") + 1 for row in self.rows), default=0
            )
        count = self.body.rstrip(b"}, \t\n").count(b",") + 1
        width = self.declared[1] if len(self.declared) == 2 else None
        return (count // width, width) if width else (count,)


def is_in(text: bytes) -> bool:
    return b"{" in text and _START.search(_without_comments(text)) is not None


def read_table(text: bytes, options: ReadOptions) -> Table:
    """The rows of the array that `options` choose."""
    arrays = _split(_without_comments(text))
    shapes = {name: array.shape for name, array in arrays.items()}
    is_only = len(arrays) == 1 and options.variable is None
    name = next(iter(arrays)) if is_only else options.choose_variable(shapes)
    array = arrays[name]
    if len(array.declared) > 2 or len(shapes[name]) != 2:
        raise ValueError(
            f"the C array {name} does not have two dimensions; declare it as {name}[rows][columns]"
        )
    if re.search(rb"[#%]", array.body):
        raise ValueError(
            f"the C array {name} has preprocessor lines or arithmetic in it; leave only its numbers"
        )
    table = _flat_table(array) if array.is_flat else _nested_table(array)
    if array.declared and array.declared[0] not in (None, len(table)):
        raise ValueError(
            f"the C array {name} is declared with {array.declared[0]} rows, but has {len(table)}"
        )
    width, longest = array.declared[1] if len(array.declared) == 2 else None, table.lengths.max()
    # C fills short rows with zeros, which only a list of columns can do without.
    is_list = table.values.min() >= 0 and table.values.max() > 1 and options.lifting is None
    if width is not None and (longest > width or (longest < width and not is_list)):
        raise ValueError(f"the C array {name} is declared with {width} columns, but has {longest}")
    return table


def _without_comments(text: bytes) -> bytes:
    return _COMMENT.sub(lambda comment: b" " + b"\n" * comment[0].count(b"\n"), text)


def _split(text: bytes) -> dict[str, _Array]:
    """The arrays of numbers by name. A repeated name gets a number."""
    constants = {found[1]: int(found[2]) for found in itertools.islice(_DEFINE.finditer(text), _MAX_ARRAYS)}
    arrays: dict[str, _Array] = {}
    line, position = 1, 0
    while start := _START.search(text, position):
        line += text.count(b"\n", position, start.end())
        end = _END.search(text, start.end())
        body = text[start.end() : end.start() + 1] if end else b"{"
        if not end or body.count(b"{") != body.count(b"}"):
            raise ValueError(f"the C array on line {line} is truncated, or its braces do not match")
        if len(arrays) == _MAX_ARRAYS or body.count(b"{") > MAX_SIDE + 2:
            raise ValueError(f"it is too large; the limits are {_MAX_ARRAYS:,} arrays of {MAX_SIDE:,} rows")
        named = _NAME.search(b" ".join(text[max(start.start() - 200, position) : start.start() + 1].split()))
        name, sizes = (named[1].decode(), re.findall(rb"\[\s*(.*?)\s*\]", named[2])) if named else ("H", [])
        declared = tuple(int(size) if size.isdigit() else constants.get(size) for size in sizes)
        arrays[f"{name}-{len(arrays) + 1}" if name in arrays else name] = _Array(body, line, declared)
        line, position = line + text.count(b"\n", start.end(), end.end()), end.end()
    return arrays


def _plain_numbers(body: bytes) -> bytes:
    def decimal(number: re.Match[bytes]) -> bytes:
        digits = number[1].lower()
        return b"%d" % int(digits, 16 if digits.startswith(b"0x") else 8 if digits.startswith(b"0") else 10)

    return _DRESSED_NUMBER.sub(decimal, body).translate(bytes.maketrans(b"{},", b"   "))


def _flat_table(array: _Array) -> Table:
    table, width = Table(_plain_numbers(array.body), array.first_line), array.shape[1]
    if len(table.values) % width:
        raise ValueError(f"the {len(table.values)} numbers of the C array do not fill rows of {width}")
    table.regroup(np.arange(0, len(table.values), width))
    return table


def _nested_table(array: _Array) -> Table:
    table = Table(_plain_numbers(array.body), array.first_line)
    lengths = np.array([len(row[1:-1].replace(b",", b" ").split()) for row in array.rows])
    if lengths.sum() != len(table.values) or not lengths.all():
        raise ValueError(
            f"the C array on line {array.first_line} has an empty row, or numbers outside its rows"
        )
    table.regroup(np.cumsum(lengths) - lengths)
    return table
