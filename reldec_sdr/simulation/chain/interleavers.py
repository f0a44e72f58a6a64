"""Which bit of which symbol each code bit becomes."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice
from reldec_sdr.channel.mapping import Modulation
from reldec_sdr.codes import Code
from reldec_sdr.dvb.layout import column_step, interleaver_places
from reldec_sdr.dvb.modes import S2X_MODES
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.nr import TransportBlock

INTERLEAVERS = ("link", "dvb-s2", "random", "none")


def usual_interleaver(code: Code | TransportBlock, modulation: Modulation) -> str:
    """A transport block has its own inside, and the link has none for more than 256 points."""
    if isinstance(code, TransportBlock):
        return "none"
    return "dvb-s2" if code.name.startswith("dvb-s2") or modulation.bits_per_symbol > 8 else "link"


def bit_places(interleaver: str, code: Code | TransportBlock, modulation: Modulation) -> NDArray[np.int64]:
    """(n,): the place of each code bit among the bits of the symbols."""
    width = modulation.bits_per_symbol
    if require_choice("interleaver", interleaver, INTERLEAVERS) == "random":
        # From a hash, so that it is the same on every machine.
        keys = np.frombuffer(hashlib.shake_128(b"reldec_sdr interleaver").digest(8 * code.n), "<u8")
        return np.argsort(keys, kind="stable")
    if interleaver == "none" or width <= 2:
        return np.arange(code.n)
    if interleaver == "link":
        constellation = modulation.constellation()
        if constellation is None or isinstance(code, TransportBlock):
            raise ValueError("the link's interleaver is for a code, and at most 256 points")
        return FrameFormat(code, constellation).bit_places
    in_turn = range(width)[:: column_step(modulation.name, code.name)]
    return interleaver_places(code.n, s2x_columns(code, modulation) or in_turn)


def s2x_columns(code: Code | TransportBlock, modulation: Modulation) -> tuple[int, ...]:
    """The interleaver's columns, if these two make a mode of DVB-S2X that reads them out of order."""
    for mode in S2X_MODES.values():
        if (mode.code_name, mode.modulation) == (code.name, modulation.name):
            return () if list(mode.columns) == sorted(mode.columns) else mode.columns
    return ()
