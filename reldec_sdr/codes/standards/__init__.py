"""The built-in codes, by name."""

from collections.abc import Callable
from functools import partial

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.standards import array, ccsds, dvb, ft8, gnss, ieee, nr

_CODES: dict[str, Callable[[], Definition]] = {
    "ab-500": partial(array.define, 3, 5, lift=20),
    **ieee.CODES,
    **ccsds.CODES,
    **nr.CODES,
    **dvb.CODES,
    **ft8.CODES,
    **gnss.CODES,
}

FAMILIES = {
    "ab-": "The RELDEC paper's array code H(3, 5), lifted by 20",
    "wran-": "IEEE 802.22 (WRAN). 480-400 is the published matrix; -scaled follows the rule of 802.16e",
    "wifi-": "IEEE 802.11n (Wi-Fi)",
    "wimax-": "IEEE 802.16e (WiMAX). Copies differ on entry (3, 0) of rate 5/6: 50, or 68 with -alt68",
    "ccsds-tc-": "CCSDS telecommand",
    "ccsds-ar4ja-": "CCSDS AR4JA, punctured as in the standard",
    "ccsds-c2-": "CCSDS C2: as transmitted, the standard's subcode, and the whole code of H",
    "nr-": "5G NR, by base graph and lifting size Z. -punctured drops the first 2 Z bits, as 5G does",
    "dvb-s2-": "DVB-S2, by frame and nominal rate",
    "dvb-s2x-": "DVB-S2X. Normal 2-9 and the medium codes are shortened and punctured as in the standard",
    "dvb-t2-": "DVB-T2",
    "ft8": "FT8 and FT4 (174, 91), whose CRC is named ft8 too",
    "gps-l1c-": "GPS L1C, subframes 2 (1200, 600) and 3 (548, 274)",
    "navic-l1-": "NavIC L1, subframes 2 (1200, 600) and 3 (548, 274)",
}
"""What the names that start so stand for."""


def code_names() -> list[str]:
    """The names of the built-in codes. Array codes, which take any parameters, are not among them."""
    return list(_CODES)


def is_built_in(name: str) -> bool:
    return name in _CODES or array.NAME.fullmatch(name) is not None


def define(name: str) -> Definition:
    """The built-in code of this name."""
    match = array.NAME.fullmatch(name)
    return array.from_name(match) if match else _CODES[name]()
