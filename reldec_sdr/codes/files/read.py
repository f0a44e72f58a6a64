"""Recognises a matrix file by its content and hands it to the reader of its format."""

from dataclasses import replace
from pathlib import Path

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files import (
    alist,
    base_matrix,
    c_array,
    dvb,
    foreign,
    matlab,
    numpy_files,
    octave,
    pchk,
    peg,
    plain,
    triplets,
)
from reldec_sdr.codes.files.content import plain_text, read_content
from reldec_sdr.codes.files.options import ReadOptions
from reldec_sdr.codes.files.table import Table, read_table

_HEAD_BYTES = 2**16


def read_definition(path: Path, options: ReadOptions) -> Definition:
    """What the file says about its code. Any fault is a ValueError that starts with the path."""
    try:
        data = read_content(path)
        definition = _read_binary(data, options) or _read_text(plain_text(data), options)
        if options.length not in (None, definition.H.shape[1]):
            raise ValueError(
                f"its matrix has {definition.H.shape[1]} columns; a length is for a DVB address table"
            )
        if options.transposed and (len(definition.punctured) or len(definition.shortened)):
            raise ValueError("it names columns that are not sent, so it cannot be transposed")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    return replace(definition, H=definition.H.T.tocsr()) if options.transposed else definition


def _read_binary(data: bytes, options: ReadOptions) -> Definition | None:
    foreign.refuse_binary(data)
    if data.startswith(numpy_files.NPZ_MAGIC):
        return numpy_files.read_npz(data, options)
    if matlab.is_version_5(data):
        return matlab.read_version_5(data, options)
    if matlab.is_version_4(data):
        return matlab.read_version_4(data, options)
    if data.startswith((numpy_files.NPY_MAGIC, pchk.MAGIC)):
        _refuse_variable(options)
        return pchk.read(data) if data.startswith(pchk.MAGIC) else numpy_files.read_npy(data, options)
    return None


def _read_text(text: bytes, options: ReadOptions) -> Definition:
    head = text[:_HEAD_BYTES]
    if octave.VARIABLE.search(head):
        return octave.read(text, options)
    if options.variable is not None and c_array.is_in(text):
        return _read_source(text, options)
    _refuse_variable(options)
    if banner := triplets.MATRIX_MARKET.search(head):
        return triplets.read_matrix_market(text, banner, options)
    if start := triplets.LIBLDPC.search(head):
        return triplets.read_libldpc(text, start)
    try:
        return _read_numbers(text, options)
    except ValueError:
        foreign.refuse_text(head)
        if not c_array.is_in(text):
            raise
    return _read_source(text, options)


def _read_source(text: bytes, options: ReadOptions) -> Definition:
    table = c_array.read_table(text, options)
    return _read_table(table, options.format or plain.detect_headless(table, options), options)


def _read_numbers(text: bytes, options: ReadOptions) -> Definition:
    table = read_table(text)
    if not len(table):
        raise ValueError("it holds no matrix: there are no lines of numbers in it" if text else "it is empty")
    kind = options.format or plain.detect_format(table, options)
    return _read_table(table, kind, options, is_marked_tall=alist.TALL_MARK in text[:_HEAD_BYTES])


def _read_table(table: Table, kind: str, options: ReadOptions, is_marked_tall: bool = False) -> Definition:
    if kind == "qc":
        return base_matrix.read_qc(table, options)
    if kind == "rows":
        return plain.read_rows(table)
    if kind == "peg":
        return peg.read(table)
    if kind == "dvb":
        return dvb.read(table, options)
    if not kind.startswith("alist"):
        return plain.read_rectangle(table, options)
    H = alist.read(table, options)
    is_open = options.transposed is None and not is_marked_tall
    return Definition(H.T.tocsr() if is_open and alist.is_transposed(H) else H)


def _refuse_variable(options: ReadOptions) -> None:
    if options.variable is not None:
        raise ValueError(f"it holds one matrix without a name, so there is no variable {options.variable!r}")
