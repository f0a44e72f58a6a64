"""The result file: CSV with one header line and a row for each decoder at each point."""

import csv
import hashlib
import io
import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from reldec_sdr.arguments import require_choice, require_integer, require_number
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.simulation.results.counts import COUNTS, SimulationResult
from reldec_sdr.simulation.results.spreadsheet import as_text_cell, from_text_cell, parse_number, read_rows
from reldec_sdr.simulation.running.experiment import COUNT_BITS

FORMAT_VERSION = 3
"""Version 1 writes its texts as they are. `_SINCE` has the columns that came later."""

_FORMAT_PREFIX = "reldec-results-"
_SINCE = {"iterations": 2, "probability": 3, "interleaver": 3, "demapper": 3}

_TEXTS = ("decoder", "code", "codewords", "modulation", "channel", "count_bits", "interleaver", "demapper")
_MAY_BE_UNKNOWN = ("ebn0_db", "esn0_db", "probability", "iterations")
_FRACTIONS = ("ebn0_db", "probability", "fer", "ber")
_RATES = ("fer", "ber", "iterations_per_frame", "messages_per_frame", "computed_per_frame", "throughput_mbps")
_REQUIRED = ("format", "ebn0_db", "probability", *_TEXTS, *COUNTS, "n", "k", "complete")
_COLUMNS = (
    *("ebn0_db", "decoder", "codewords", "frames", "frame_errors", "bit_errors"),
    *("fer", "fer_low", "fer_high", "undetected_errors", "ber", "ber_low", "ber_high"),
    *("rescued", "wrong_rescued", "messages_per_frame", "computed_per_frame", "throughput_mbps"),
    *("complete", "code", "n", "k", "modulation", "channel", "count_bits"),
    *("messages", "computed", "squared_bit_errors", "decode_ns", "settings", "checksum", "format"),
    # Later columns come last, for scripts that take columns by their place.
    *("iterations_per_frame", "iterations", "probability", "esn0_db", "interleaver", "demapper"),
)


def save_results(results: Iterable[SimulationResult], path: PathLike, overwrite: bool = False) -> None:
    """Write a result file, atomically. An existing file is kept unless `overwrite` is true."""
    require_writable(path, overwrite, "pass overwrite=True to replace it")
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(_to_row(result) for result in results)
    with atomic_write(path) as stream:
        stream.write(text.getvalue().encode(errors="replace"))


def load_results(path: PathLike, *, exact: bool = False) -> list[SimulationResult]:
    """Read a result file, also one that a spreadsheet has saved. Rates are worked out from the counts.

    With `exact`, a row whose counts have been edited or rounded is refused.
    """
    try:
        rows = list(read_rows(path, "ebn0_db"))
        if not rows:
            raise ValueError("it has no rows")
        # These columns are under 1,000, so a comma in them cannot be a thousands separator.
        has_commas = any("," in row.get(name, "") for _, row in rows for name in _FRACTIONS)
        return [_from_row(line, row, "," if has_commas else ".", exact) for line, row in rows]
    except ValueError as error:
        raise ValueError(f"cannot read results from {path}: {error}") from error


def _to_row(result: SimulationResult) -> dict[str, Any]:
    rates = {name: getattr(result, name) for name in _RATES}
    rates["fer_low"], rates["fer_high"] = result.fer_interval
    rates["ber_low"], rates["ber_high"] = result.ber_interval
    return {
        **asdict(result),
        **{name: f"{rate:.7g}" for name, rate in rates.items()},
        **{name: as_text_cell(getattr(result, name)) for name in (*_TEXTS, "settings")},
        **{name: "nan" if (value := getattr(result, name)) is None else value for name in _MAY_BE_UNKNOWN},
        "complete": int(result.complete),
        "checksum": _checksum(result, FORMAT_VERSION),
        "format": f"{_FORMAT_PREFIX}{FORMAT_VERSION}",
    }


def _stored(names: Iterable[str], version: int) -> list[str]:
    return [name for name in names if version >= _SINCE.get(name, 1)]


def _checksum(result: SimulationResult, version: int) -> str:
    counts = [getattr(result, name) for name in _stored(COUNTS, version)]
    text = " ".join(map(str, [result.point, *counts, int(result.complete), result.settings]))
    # The letter keeps a spreadsheet from taking it for a number.
    return "x" + hashlib.sha256(text.encode()).hexdigest()[:8]


def _from_row(line: int, row: dict[str, str], decimal_mark: str, exact: bool) -> SimulationResult:
    version = _version(line, row["format"]) if "format" in row else 1
    required = _stored(_REQUIRED, version)
    if missing := [name for name in required if name not in row]:
        raise ValueError(f"it lacks the column{'s' if len(missing) > 1 else ''} {', '.join(missing)}")
    if version > 1:
        row = row | {name: from_text_cell(row.get(name, "")) for name in (*_TEXTS, "settings")}
    values: dict[str, Any] = {"settings": row.get("settings", "")}
    for name in required[1:]:
        try:
            values[name] = _parse_cell(name, row[name], decimal_mark)
        except ValueError as error:
            raise ValueError(f"line {line}, column {name}: {error}") from error
    result = SimulationResult(**values)
    if (result.ebn0_db is None) == (result.probability is None):
        raise ValueError(f"line {line} needs a value in one of the columns ebn0_db and probability")
    # A transport block that fails its CRC may still have the right payload.
    least_errors = 0 if result.is_transport_block else result.frame_errors
    most_errors = result.frame_errors * result.bits_per_frame
    # Bit errors get 1% of slack, as a spreadsheet rounds large numbers.
    bits_agree = 0.99 * least_errors <= result.bit_errors <= 1.01 * most_errors
    if not (bits_agree and result.undetected_errors <= result.frame_errors <= result.frames):
        raise ValueError(f"line {line}: its frames, frame errors and bit errors contradict each other")
    if exact and row.get("checksum") != _checksum(result, version):
        raise ValueError(f"line {line} has been edited or rounded since it was written")
    return result


def _version(line: int, cell: str) -> int:
    match = re.fullmatch(rf"{_FORMAT_PREFIX}(\d{{1,9}})", cell.lower())
    if not match:
        raise ValueError(f"line {line} has the format {cell[:40]!r}, not {_FORMAT_PREFIX}{FORMAT_VERSION}")
    if int(match[1]) > FORMAT_VERSION:
        raise ValueError(f"its format, version {match[1]}, is newer than this release; upgrade reldec_sdr")
    return int(match[1])


def _parse_cell(name: str, cell: str, decimal_mark: str) -> Any:
    if name == "count_bits":
        return require_choice("value", cell.lower(), COUNT_BITS)
    if name == "codewords":
        return require_choice("value", cell.lower(), ("random", "all-zero"))
    if name in _TEXTS:
        return cell
    if name in _MAY_BE_UNKNOWN and cell.lower() in ("nan", ""):
        return None
    number = parse_number(cell, decimal_mark)
    if name == "ebn0_db":
        return require_number("it", float(number), -1000, 1000)
    if name == "probability":
        return require_number("it", float(number), 0, 1)
    count = int(number) if number == number.to_integral_value() else float(number)
    if name == "complete":
        return bool(require_integer("it", count, 0, 1))
    return require_integer("it", count, 1 if name in ("n", "k") else 0, 10**30)
