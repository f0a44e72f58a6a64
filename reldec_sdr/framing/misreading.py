"""Tells codewords that decoded wrongly because the demodulator slipped or turned after their marker.

Without a randomiser, a quasi-cyclic codeword that is read a few places off decodes to another. With one or
without, so may a codeword that is inverted, as a whole or from some place on.
Only the next marker shows that this has happened.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding import Decoder
from reldec_sdr.decoding.result import DecodeResult
from reldec_sdr.framing.marked_stream import Candidate
from reldec_sdr.framing.markers import signs_of
from reldec_sdr.framing.orientations import Orientation

Floats = NDArray[np.float32]
Decode = Callable[[Floats], DecodeResult]

_CLEAR_LEAD = 4.0  # mean magnitudes of overruled values; over four deviations of noise at a code's threshold
_USUAL_SLIPS = (1, -1, 2, -2)  # values: a symbol of BPSK or QPSK


class MisreadingCheck:
    """Reads a marker's codewords in the other ways that are in question, and compares how well they fit."""

    def __init__(self, code: Code, marker_bits: int, randomiser_signs: Floats, decode: Decode | None) -> None:
        self._code, self._marker_bits, self._randomiser = code, marker_bits, randomiser_signs
        self._period, self._given_decode = marker_bits + len(randomiser_signs), decode
        is_plain = randomiser_signs.min() > 0
        self._hidden_slips = _USUAL_SLIPS if code.lifting and is_plain else ()
        # After a longer slip, or any with a randomiser, the values are too far from every codeword to decode.
        self._longest_slip = min(code.n // 4, (code.lifting or code.n) // 2) if is_plain else 0
        self._inversion_errors: dict[Orientation, Floats] = {}

    def doubtful_rows(self, marker: Candidate, witness: Candidate | None, soft: Floats) -> list[int]:
        """The rows of `soft`, which follow `marker`, that decode to a word that may be wrong.

        `witness` is the next clear marker. Nothing is decoded if it stands as it should.
        """
        way, change = marker.orientation, None
        rivals = []  # a slip, an orientation, and the lead that the first reading needs over that one
        if witness is not None:
            distance = max(round((witness.start - marker.start) / self._period), 1) * self._period
            slip, next_way = witness.start - marker.start - distance, witness.orientation.after(-distance)
            if slip == 0 and next_way == way:
                return []
            if slip == 0 and next_way.shift == way.shift:
                change = Orientation(0, way.even_sign * next_way.even_sign, way.odd_sign * next_way.odd_sign)
            if abs(slip) <= self._longest_slip:
                rivals.append((slip, next_way, _CLEAR_LEAD))
        if not (rivals or self._hidden_slips) or not (own := self._decode(soft)).valid.any():
            return []
        words = own.codewords
        rivals += [(slip, way, -_CLEAR_LEAD) for slip in self._likely_slips(soft, words)]
        doubts = self._may_be_inverted(soft, words, change) if change else np.zeros(len(soft), bool)
        for slip, rival_way, lead in rivals:
            rival_soft = self._read_again(soft, way, slip, rival_way)
            rival = self._decode(rival_soft)
            own_lead = self._overruled(rival_soft, rival.codewords) - self._overruled(soft, words)
            doubts |= rival.valid & (rival.codewords != words).any(axis=1) & (own_lead < lead)
        return np.flatnonzero(doubts & own.valid).tolist()

    @cached_property
    def _decode(self) -> Decode:
        return self._given_decode or partial(Decoder.auto(self._code).decode, warn=False)

    def _likely_slips(self, soft: Floats, words: NDArray[np.uint8]) -> list[int]:
        """The usual ones that a word fits better, once each of its circulants is rotated to match."""
        own, slips = self._overruled(soft, words), []
        for slip in self._hidden_slips:
            rotated = np.roll(words.reshape(-1, self._code.lifting or 1), -slip, axis=1).reshape(words.shape)
            if (self._overruled(np.roll(soft, -slip), rotated) < own).any():
                slips.append(slip)
        return slips

    def _may_be_inverted(
        self, soft: Floats, words: NDArray[np.uint8], change: Orientation
    ) -> NDArray[np.bool_]:
        """Whether another word fits nearly as well, given that the signs `change` from some place on."""
        is_changed = _places(self._marker_bits + np.arange(self._code.n), change)[1] < 0
        if change not in self._inversion_errors:
            self._inversion_errors[change] = _inversion_errors(self._code, is_changed)
        agreements = _scaled(soft) * signs_of(words[:, self._code.sent_positions])

        def best_fit(agreements: NDArray[np.float64]) -> NDArray[np.float64]:
            tails = np.cumsum((agreements * is_changed)[:, ::-1], axis=1)
            return agreements.sum(axis=1) / 2 - tails.min(axis=1, initial=0)

        doubts, own = np.zeros(len(soft), bool), best_fit(agreements)
        for error in self._inversion_errors[change]:
            doubts |= own - best_fit(agreements * error) < _CLEAR_LEAD
        return doubts

    def _read_again(self, soft: Floats, way: Orientation, slip: int, new_way: Orientation) -> Floats:
        bits, randomiser = self._marker_bits + np.arange(soft.size), self._randomiser
        stream = np.zeros(2 * self._period, np.float32)  # the end stands for places before the start too
        places, signs = _places(bits, way)
        stream[places] = soft.ravel() * randomiser * signs
        places, signs = _places(bits, new_way)
        return (stream[places + slip] * signs * randomiser).reshape(soft.shape)

    def _overruled(self, soft: Floats, words: NDArray[np.uint8]) -> NDArray[np.float64]:
        """The size of the values that each word contradicts, in mean magnitudes."""
        is_overruled = words[:, self._code.sent_positions] != (soft < 0)
        return (np.abs(_scaled(soft)) * is_overruled).sum(axis=1)


def _scaled(soft: Floats) -> NDArray[np.float64]:
    return soft / np.maximum(np.abs(soft, dtype=np.float64).mean(axis=1, keepdims=True), 1e-300)


def _inversion_errors(code: Code, is_changed: NDArray[np.bool_]) -> Floats:
    """As signs, the other words that zeros decode to if these bits are inverted from some circulant on."""
    bits = np.arange(code.n)
    starts = np.flatnonzero((code.sent_positions % (code.lifting or code.columns) == 0) | (bits == 0))
    result = Decoder.fast(code).decode(signs_of((bits >= starts[:, None]) & is_changed), warn=False)
    return signs_of(result.codewords[result.valid & result.codewords.any(axis=1)][:, code.sent_positions])


def _places(bits: NDArray[np.int64], way: Orientation) -> tuple[NDArray[np.int64], Floats]:
    """Where these bits of a frame stand after its start, and with which signs."""
    is_odd = bits % 2 == 1
    signs = np.where(is_odd, way.odd_sign, way.even_sign).astype(np.float32)
    return bits + np.where(is_odd, -way.shift, way.shift), signs
