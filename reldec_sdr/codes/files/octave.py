"""Octave's text format: for each variable, lines of "# key: value" and then its numbers."""

import itertools
import math
import re
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files.arrays import from_array
from reldec_sdr.codes.files.options import ReadOptions
from reldec_sdr.codes.files.table import Table, resolve_commas
from reldec_sdr.codes.files.triplets import checked_entries
from reldec_sdr.codes.limits import require_size

VARIABLE = re.compile(rb"^[ \t\"]{0,9}[#%] *name: *([^\s,;\"]+).*\s+\"?[#%] *type: *([\w ]*)", re.MULTILINE)

_MAX_VARIABLES = 10_000


@dataclass(frozen=True)
class _OctaveVariable:
    kind: str
    text: bytes
    first_line: int

    def field(self, key: str) -> int | None:
        match = re.search(rb"[#%%] *%s: *(\d{1,18})" % key.encode(), self.text[:1000])
        return int(match[1]) if match else None

    @property
    def shape(self) -> tuple[int, ...]:
        """Integer and logical matrices give their sizes on a line of their own; () if none is found."""
        if sizes := re.search(rb"ndims: *2\b.*\s+.*", self.text[:1000]):
            return tuple(Table(resolve_commas(b"#" + sizes[0]), self.first_line + 1).values.tolist())
        rows, columns = self.field("rows"), self.field("columns")
        return () if rows is None or columns is None else (rows, columns)


def read(text: bytes, options: ReadOptions) -> Definition:
    variables = _split(text)
    variable = variables[options.choose_variable({name: found.shape for name, found in variables.items()})]
    rows, columns = variable.shape
    require_size(rows, columns)
    table = Table(resolve_commas(variable.text), variable.first_line)
    if "sparse" in variable.kind:
        entries = checked_entries(table, 0, 3, variable.field("nnz") or 0, (rows, columns), 1)
        places = (entries[:, 0] - 1, entries[:, 1] - 1)
        return from_array(sparse.coo_matrix((entries[:, 2], places), shape=(rows, columns)), options)
    by_column = variable.field("ndims") is not None
    values = table.values[2:] if by_column else np.ravel(table.rectangle(width=columns))
    if len(values) != math.prod(variable.shape):
        cause = "it is truncated" if len(values) < rows * columns else "it is too long"
        raise ValueError(f"{cause}: its {rows} x {columns} matrix has {len(values)} values")
    return from_array(values.reshape((rows, columns), order="F" if by_column else "C"), options)


def _split(text: bytes) -> dict[str, _OctaveVariable]:
    """The matrices, those inside structures too. A repeated name gets a number."""
    headers = list(itertools.islice(VARIABLE.finditer(text), _MAX_VARIABLES + 1))
    if len(headers) > _MAX_VARIABLES:
        raise ValueError(f"it holds more variables than the limit of {_MAX_VARIABLES:,}")
    variables: dict[str, _OctaveVariable] = {}
    line, position = 1, 0
    for header, stop in zip(headers, [*(later.start() for later in headers[1:]), len(text)], strict=True):
        line, position = line + text.count(b"\n", position, header.end()), header.end()
        name, variable = (
            header[1].decode(errors="replace"),
            _OctaveVariable(header[2].decode(), text[position:stop], line),
        )
        if (
            "matrix" in variable.kind
            and len(variable.shape) == 2
            and not re.search("complex|diagonal|perm", variable.kind)
        ):
            variables[f"{name}-{len(variables) + 1}" if name in variables else name] = variable
    return variables
