"""Tells codewords that decoded wrongly because the demodulator slipped or turned after their marker.

Without a randomiser, a quasi-cyclic codeword that is read a few places off decodes to another. With one or
without, many codes have the inverse of each codeword too. Only the next marker shows that this has happened.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.decoding.result import DecodeResult
from reldec_sdr.framing.deframing import Deframer, MarkedFrame
from reldec_sdr.framing.markers import randomiser_bits, signs_of
from reldec_sdr.framing.orientations import Orientation

Floats = NDArray[np.float32]

_CLEAR_LEAD = 4.0  # mean magnitudes of overruled values; over four deviations of noise at a code's threshold
_USUAL_SLIPS = (1, -1, 2, -2)  # values: a symbol of BPSK or QPSK


class MisreadingCheck:
    """Reads a marker's codewords in the other ways that are in question, and compares how well they fit."""

    def __init__(
        self, deframer: Deframer, randomiser: str | None, decode: Callable[[Floats], DecodeResult]
    ) -> None:
        self._code, self._period, self._decode = deframer.code, deframer.period, decode
        self._randomiser = signs_of(randomiser_bits(randomiser, deframer.codewords * self._code.n))
        self._marker_bits = self._period - len(self._randomiser)
        self._hidden_slips = _USUAL_SLIPS if self._code.lifting and not randomiser else ()

    def doubts(
        self, first: MarkedFrame, following: MarkedFrame | None, soft: Floats, words: NDArray[np.uint8]
    ) -> NDArray[np.bool_]:
        """Which of `words`, decoded from the rows of `soft` after one marker, may be wrong.

        `first` is that marker's first frame, and `following` the next marker's, if one was found.
        """
        doubts, way = np.zeros(len(soft), bool), first.orientation
        rivals, lead = [(slip, way) for slip in self._hidden_slips], -_CLEAR_LEAD
        if following is not None:
            slip = following.start - first.start - self._period
            next_way = following.orientation.after(-self._period)
            if slip == 0 and next_way == way:
                return doubts
            if abs(slip) <= self._code.n // 4:
                # Something has changed, so it is now the first reading that must prove itself.
                rivals, lead = [(slip, next_way)], _CLEAR_LEAD
        for slip, rival_way in rivals:
            rival_soft = self._read_again(soft, way, slip, rival_way)
            rival = self._decode(rival_soft)
            own_lead = self._overruled(rival_soft, rival.codewords) - self._overruled(soft, words)
            doubts |= rival.valid & (rival.codewords != words).any(axis=1) & (own_lead < lead)
        return doubts

    def _read_again(self, soft: Floats, way: Orientation, slip: int, new_way: Orientation) -> Floats:
        bits, randomiser = self._marker_bits + np.arange(soft.size), self._randomiser[: soft.size]
        stream = np.zeros(2 * self._period, np.float32)  # the end stands for places before the start too
        places, signs = _places(bits, way)
        stream[places] = soft.ravel() * randomiser * signs
        places, signs = _places(bits, new_way)
        return (stream[places + slip] * signs * randomiser).reshape(soft.shape)

    def _overruled(self, soft: Floats, words: NDArray[np.uint8]) -> NDArray[np.float64]:
        """The size of the values that each word contradicts, in mean magnitudes."""
        sizes = np.abs(soft, dtype=np.float64)
        is_overruled = words[:, self._code.sent_positions] != (soft < 0)
        return (sizes * is_overruled).sum(axis=1) / np.maximum(sizes.mean(axis=1), 1e-300)


def _places(bits: NDArray[np.int64], way: Orientation) -> tuple[NDArray[np.int64], Floats]:
    """Where these bits of a frame stand after its start, and with which signs."""
    is_odd = bits % 2 == 1
    signs = np.where(is_odd, way.odd_sign, way.even_sign).astype(np.float32)
    return bits + np.where(is_odd, -way.shift, way.shift), signs
