"""What recorders write into a file's name."""

import re
from typing import NamedTuple

_GQRX = re.compile(r"_(\d+)_(\d+)_fc\.raw$")  # gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw
_URH = re.compile(r"-(\d+(?:_\d+)?)([KMG]?)Hz-(\d+(?:_\d+)?)([KMG]?)Sps")  # ...-433_92MHz-2MSps-2MHz
# SatDump's DATE_TIME_2400000SPS_741500000Hz. A name with 4sps or 333ksps may well mean symbols.
_RATE = re.compile(r"(?<![\d.,])(\d{4,})SPS", re.IGNORECASE)
# That, and SDR#'s, SDR++'s, HDSDR's and SDRuno's 741500000Hz or 741500kHz.
_FREQUENCY = re.compile(r"(?<![\d,])(\d+(?:\.\d+)?)([kKMG]?)[Hh]z")
_SPLIT_NUMBER = re.compile(r"(?<!\d)\d{1,5}_\d+[kKMG][Hh]z")  # 433_92MHz, or take 2 at 92 MHz
_EXPONENTS = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9}


class NameFacts(NamedTuple):
    sample_rate: float | None
    frequency: float | None
    sample_format: str | None = None


def _hertz(number: str, prefix: str = "") -> float | None:
    return float(f"{number.replace('_', '.')}e{_EXPONENTS[prefix]}") or None


def facts_of(name: str) -> NameFacts:
    """A name with two rates, or two frequencies, gives neither."""
    if match := _GQRX.search(name):
        return NameFacts(_hertz(match[2]), _hertz(match[1]), "cf32")
    if match := _URH.search(name):
        return NameFacts(_hertz(match[3], match[4]), _hertz(match[1], match[2]))
    rates, frequencies = _RATE.findall(name), _FREQUENCY.findall(name)
    return NameFacts(
        _hertz(rates[0]) if len(rates) == 1 else None,
        _hertz(*frequencies[0]) if len(frequencies) == 1 and not _SPLIT_NUMBER.search(name) else None,
    )
