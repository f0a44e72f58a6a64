"""The fixed sequences of DVB-S2: headers, and the scramblers of symbols and of bits."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.modes import FIRST_S2X_CODE, HEADER_SYMBOLS
from reldec_sdr.framing.markers import lfsr_bits

GOLD_PERIOD = 2**18 - 1
PILOT = np.complex64((1 + 1j) / np.sqrt(2))

_START_OF_FRAME, _START_SYMBOLS = 0x18D2E82, 26
_CODE_SCRAMBLER = 0x719D83C953422DFA
# The Reed-Muller generator: a row for each bit of a header's code but the last, from the highest.
_ROWS = (0x90AC2DDD, 0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF, 0xFFFFFFFF)
_LONGEST_PAYLOAD_SYMBOLS, _LONGEST_BASEBAND_BITS = 33_192, 58_192


def _bits(value: int, count: int) -> NDArray[np.int64]:
    return np.array(list(f"{value:0{count}b}"), np.int64)


@cache
def header_symbols(code: int) -> NDArray[np.complex64]:
    *selectors, has_pilots = _bits(code, 8)
    word = sum(selector * _bits(row, 32) for selector, row in zip(selectors, _ROWS, strict=True))
    coded = np.repeat(word, 2) + np.tile([0, has_pilots], 32) + _bits(_CODE_SCRAMBLER, 64)
    quarters = 2 * np.r_[_bits(_START_OF_FRAME, _START_SYMBOLS), coded] + np.arange(HEADER_SYMBOLS) % 2
    if code >= FIRST_S2X_CODE:
        quarters[_START_SYMBOLS:] += 1
    return (PILOT * 1j ** (quarters % 4)).astype(np.complex64)


@lru_cache(maxsize=4)
def symbol_scrambler(gold_code: int) -> NDArray[np.complex64]:
    """The Gold sequence that multiplies each symbol after the header."""
    x = lfsr_bits("1" + "0" * 17, (0, 7), GOLD_PERIOD)
    z = np.roll(x, -gold_code) ^ lfsr_bits("1" * 18, (0, 5, 7, 10), GOLD_PERIOD)
    quarters = 2 * z[2**17 :][:_LONGEST_PAYLOAD_SYMBOLS] + z[:_LONGEST_PAYLOAD_SYMBOLS]
    return np.array([1, 1j, -1, -1j], np.complex64)[quarters]


def gold_code_of(root_code: int) -> int:
    """The Gold code that starts the scrambler's first register at this value, the operators' root code."""
    x = lfsr_bits("1" + "0" * 17, (0, 7), GOLD_PERIOD + 17).tobytes()
    return x.index(bytes(root_code >> place & 1 for place in range(18)))


@cache
def baseband_scrambler() -> NDArray[np.uint8]:
    """The bytes that are added to a baseband frame."""
    register = "100101010000000"
    return np.packbits(lfsr_bits(register[::-1], (0, 1), 15 + _LONGEST_BASEBAND_BITS)[15:])
