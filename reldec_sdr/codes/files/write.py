"""`save_code`: writes a code's matrix to a file."""

import gzip
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from reldec_sdr.arguments import require_choice
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.codes.code import Code
from reldec_sdr.codes.files import alist, base_matrix, triplets
from reldec_sdr.codes.positions import INFO_POSITIONS, format_positions, place_information

OUTPUT_FORMATS = ("alist", "qc", "mtx")


def output_format(path: PathLike, format: str | None) -> str:
    """`format` if it is given, or else the one that the suffix names."""
    suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix[1:]
    if format is None and suffix not in OUTPUT_FORMATS:
        raise ValueError(
            f"name the file .alist, .qc or .mtx, or give the format (--format): {path} says none"
        )
    return require_choice("format", suffix if format is None else format, OUTPUT_FORMATS)


def save_code(code: Code, path: PathLike, format: str | None = None, overwrite: bool = True) -> None:
    """Write H as "alist", "qc" or "mtx" (MatrixMarket); by default as the suffix says. A last .gz compresses.

    Warns if the file cannot hold the code's puncturing, shortening or information positions.
    """
    path = Path(path)
    require_writable(path, overwrite, "pass overwrite=True to replace it")
    format = output_format(path, format)
    lost = {"punctured": code.punctured_positions, "shortened": code.shortened_positions}
    if format == "qc":
        per_block = np.bincount(code.punctured_positions // (code.lifting or 1))
        is_by_block = np.isin(per_block, (0, code.lifting or 1)).all()
        data = base_matrix.write_qc(
            code.H, code.lifting, lost.pop("punctured") if is_by_block else np.empty(0)
        )
    else:
        data = alist.write(code.H) if format == "alist" else triplets.write_matrix_market(code.H)
    with atomic_write(path) as stream:
        stream.write(gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data)
    options = [f"--{name} {format_positions(columns)}" for name, columns in lost.items() if len(columns)]
    if code.subcode_checks is None and (choice := _info_choice(code)) != "first":
        options.append(f"--info-positions {choice}")
    if options:
        warnings.warn(f"{path} holds H alone; load it with {' '.join(options)}", stacklevel=2)
    if code.subcode_checks is not None:
        warnings.warn(
            f"{path} lacks the further checks of this subcode, so it gives a larger k", stacklevel=2
        )
    if code.fill_bits:
        warnings.warn(f"{path} lacks the {code.fill_bits} fill bits sent after each codeword", stacklevel=2)


def _info_choice(code: Code) -> str:
    """The name that gives the code's information positions, or else their list."""
    free = np.setdiff1d(np.arange(code.columns, dtype=np.int32), code.shortened_positions)
    if np.array_equal(code.info_positions, free[: code.k]):
        return "first"
    for name in INFO_POSITIONS:
        with suppress(ValueError):
            if np.array_equal(code.info_positions, place_information(code.H, free, name)[0]):
                return name
    return format_positions(code.info_positions)
