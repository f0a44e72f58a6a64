"""`load_code`: from a name or a path to a `Code`."""

import copy
import difflib
import os
from functools import lru_cache
from pathlib import Path

import numpy as np

from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import standards
from reldec_sdr.codes.code import Code
from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files import ReadOptions, read_definition
from reldec_sdr.codes.positions import Positions, as_positions

_KEPT_CODES = 32  # built-in ones, of up to a few megabytes each


def load_code(
    name_or_path: PathLike | Code,
    *,
    punctured: Positions = (),
    shortened: Positions = (),
    info_positions: str | Positions | None = None,
    lifting: int | None = None,
    variable: str | None = None,
    transposed: bool | None = None,
    format: str | None = None,
    length: int | None = None,
) -> Code:
    """The built-in code of this name (see `code_names`), or the code in this file. A Code passes through.

    Args:
        punctured, shortened: columns (from 0), in addition to those that the standard or the file gives.
        info_positions: as for `Code`.
        lifting: the circulant size Z, for a file that holds a base matrix.
        variable: which matrix to take from a file that holds several.
        transposed: whether the file holds the transpose of H. By default an alist has its longer side as
            the columns, and other files are taken as they stand.
        format: one of `FILE_FORMATS`, for a file whose content fits more than one.
        length: the code's length n, for a file that holds a DVB address table.
    """
    options = ReadOptions(lifting, variable, transposed, format, length)
    is_plain = options == ReadOptions() and info_positions is None and _is_empty(punctured, shortened)
    if is_plain and isinstance(name_or_path, str) and name_or_path in standards.code_names():
        return _with_own_matrices(_built_in(name_or_path))
    return _build(name_or_path, options, punctured, shortened, info_positions)


def _is_empty(*lists: Positions) -> bool:
    return all(isinstance(each, tuple | list) and not each for each in lists)


@lru_cache(maxsize=_KEPT_CODES)
def _built_in(name: str) -> Code:
    return _build(name, ReadOptions(), (), (), None)


def _with_own_matrices(code: Code) -> Code:
    """SciPy can change a matrix even if its arrays are read-only, so no caller gets the kept one."""
    twin = copy.copy(code)
    twin.__setstate__({"H": code.H.copy(), "subcode_checks": copy.deepcopy(code.subcode_checks)})
    return twin


def _build(
    name_or_path: PathLike | Code,
    options: ReadOptions,
    punctured: Positions,
    shortened: Positions,
    info_positions: str | Positions | None,
) -> Code:
    name, definition = _define(name_or_path, options)
    punctured = as_positions("punctured", punctured, definition.H.shape[1])
    shortened = as_positions("shortened", shortened, definition.H.shape[1])
    if isinstance(name_or_path, Code) and info_positions is None:
        if not len(punctured) and not len(shortened):
            return name_or_path
        if np.isin(shortened, name_or_path.info_positions).all():
            info_positions = name_or_path.info_positions[~np.isin(name_or_path.info_positions, shortened)]
    shortened = np.union1d(shortened, np.array(definition.shortened, np.int32))
    return Code(
        definition.H,
        name=name,
        punctured=np.union1d(punctured, np.setdiff1d(np.array(definition.punctured, np.int32), shortened)),
        shortened=shortened,
        info_positions=info_positions,
        lifting=definition.lifting or options.lifting,
        subcode_checks=definition.subcode_checks,
        fill_bits=definition.fill_bits,
    )


def _define(source: PathLike | Code, options: ReadOptions) -> tuple[str, Definition]:
    if isinstance(source, Code):
        name = source.name
        positions = (source.punctured_positions, source.shortened_positions)
        definition = Definition(source.H, source.lifting, *positions, source.subcode_checks, source.fill_bits)
    elif not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"load_code takes a name or a path, not {type(source).__name__}; Code(H) takes a matrix"
        )
    elif isinstance(source, str) and standards.is_built_in(name := source.strip().lower()):
        definition = standards.define(name)
    elif os.fspath(source) and os.path.exists(path := os.path.expanduser(source)):
        return Path(path).name, read_definition(Path(path), options)
    else:
        raise ValueError(_not_found(os.fspath(source)))
    if options not in (ReadOptions(), ReadOptions(lifting=definition.lifting)):
        raise ValueError(
            f"lifting, length, variable, transposed and format apply to files, and {name} is not one"
        )
    return name, definition


def _not_found(source: str) -> str:
    name, names = source.lower(), standards.code_names()
    near = [known for known in names if known.startswith(f"{name}-")][:3] or difflib.get_close_matches(
        name, names
    )
    if name.startswith("array"):
        hint = f"array codes are named {standards.array.NAME_FORM}, such as 'array-3-5'"
    elif near:
        hint = f"did you mean {' or '.join(map(repr, near))}? `reldec codes` lists the names"
    else:
        hint = "`reldec codes` lists the names"
    return f"unknown code {source!r}: no built-in code has that name and no such file exists; {hint}"
