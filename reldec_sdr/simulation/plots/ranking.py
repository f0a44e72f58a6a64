"""The SNR that each of several codes needs, as a text table."""

import math
from collections.abc import Sequence

from reldec_sdr.simulation.plots.labels import conditions
from reldec_sdr.simulation.search.required import RequiredSnr

_HEADING = ("code", "modulation", "decoder", "info bits/symbol", "Es/N0", "Eb/N0", "95% interval", "frames")
_TEXT_COLUMNS = 3  # the first ones, which are set flush left


def ranking(found: Sequence[RequiredSnr]) -> str:
    """By rising Es/N0. The searches differ only in their code, modulation and decoder."""
    found = sorted(found, key=lambda each: each.ebn0_db if each.esn0_db is None else each.esn0_db)
    rows = [_HEADING, *map(_cells, found)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if place < _TEXT_COLUMNS else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    _, _, _, *shared = conditions(found[0].results[0])
    title = ", ".join([f"SNR in dB for a FER of {found[0].fer:g}", *filter(None, shared)])
    return "\n".join([title, *lines, *filter(None, map(_caveat, found))])


def interval_text(found: RequiredSnr) -> str:
    """Rounded outwards, so that it never looks narrower than it is."""
    low, high = found.ebn0_interval
    if math.isinf(low) and math.isinf(high):
        return "unknown"
    if math.isinf(high):
        return f"over {math.floor(100 * low) / 100:.2f}"
    top = f"{math.ceil(100 * high) / 100:.2f}"
    return f"under {top}" if math.isinf(low) else f"{math.floor(100 * low) / 100:.2f}..{top}"


def _cells(found: RequiredSnr) -> tuple[str, ...]:
    first = found.results[0]
    return (
        first.code,
        first.modulation.upper(),
        first.decoder,
        _number(found.info_bits_per_symbol, 3),
        _number(found.esn0_db, 2),
        _number(found.ebn0_db, 2),
        interval_text(found),
        str(sum(result.frames for result in found.results)),
    )


def _number(value: float | None, decimals: int) -> str:
    return "-" if value is None or math.isinf(value) else f"{value:.{decimals}f}"


def _caveat(found: RequiredSnr) -> str:
    best = min(found.results, key=lambda result: result.fer_interval[1])
    name = f"{best.code}, {best.modulation.upper()}, {best.decoder}"
    if found.ebn0_db == math.inf:
        return f"{name}: not reached; the lowest FER was {best.fer:.1e}, at Eb/N0 {best.point:.2f} dB"
    if found.ebn0_db == -math.inf:
        return f"{name}: the FER is under the target even at Eb/N0 {found.results[0].point:g} dB"
    if found.ebn0_interval[1] == math.inf:
        return f"{name}: the FER levels off near the target, and may never fall below it"
    return ""
