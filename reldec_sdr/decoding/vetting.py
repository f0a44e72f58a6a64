"""`Vetting`: withdraws a decoded word that breaks what is known of the code, or that its values contradict.

That belief propagation has settled on a codeword shows that the values support it. Two kinds of word lack
that proof. A constant one passes every check, and most CRCs, and any input that leans one way decodes to it.
And a word that stopped on a short CRC may have passed it by chance.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.settings import Settings
from reldec_sdr.kernels.decoder import evidence
from reldec_sdr.kernels.decoder.outputs import Outputs

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

_SAFE_CRC_WIDTH = 24  # bits; 50 iterations pass such a CRC by chance once in 300,000 frames
_LEAST_INFORMATION = 0.5  # of k bits; values that decode hold all k, and the rest allows for bursts
_CLIPPED_SHARE = 0.05  # of a frame's values; so many at its largest size are clipped, or hard decisions
_PIECE_VALUES = 2**18  # looked at together, which bounds the memory
_OCTAVES = 256  # of float32


class Vetting:
    def __init__(self, code: Code, settings: Settings, has_subcode: bool = True) -> None:
        """`has_subcode` is false where any word of H may have been sent, as with a syndrome."""
        self._code, self._stops_on_crc = code, settings.stop == "crc"
        further = np.zeros((0, code.columns), np.uint8)
        # A word that stops on its CRC may still have wrong parity bits.
        if code.subcode_checks is not None and has_subcode and not self._stops_on_crc:
            further = code.subcode_checks.toarray()
        may_be_chance = (
            self._stops_on_crc and settings.crc is not None and settings.crc.width < _SAFE_CRC_WIDTH
        )
        has_known_bits = len(code.shortened_positions) > 0 or len(further) > 0
        self.sees_inversion = has_known_bits and not (np.diff(code.H.indptr) % 2).any()
        """Whether input of the other sign decodes, to words that only the vetting rejects."""
        self._screen = evidence.WordScreen(
            code.H, code.info_positions, code.shortened_positions, further, may_be_chance
        )

    def passes(self, frame: NDArray[Any], word: NDArray[np.uint8]) -> bool:
        """A quick yes for a lone frame, positive for bit 0. After a no, `apply` must decide."""
        if self._screen.passes(word):
            return True
        if frame.dtype != np.float32 or b"\1" in word.tobytes():
            return False
        return not evidence.contradict_zeros(np.require(frame, requirements=("C", "A"))[None])[0]

    def apply(self, frames: NDArray[Any], negated: bool, outputs: Outputs) -> None:
        """Clear `valid` and `rescued` where the word cannot be the one behind `frames` (frames, n)."""
        verdicts = self._screen.verdicts(outputs.codewords, outputs.valid, outputs.rescued)
        if verdicts is None:
            return
        is_wrong, size = verdicts == evidence.IS_BROKEN, max(_PIECE_VALUES // self._code.n, 1)
        tests = {evidence.IS_CONSTANT: self._defy_constant, evidence.IS_UNFINISHED: self._defy_encoding}
        for verdict, defy in tests.items():
            doubted = np.flatnonzero(verdicts == verdict)
            for first in range(0, len(doubted), size):
                rows = doubted[first : first + size]
                with np.errstate(over="ignore", invalid="ignore"):  # beyond float32 is as good as infinite
                    values = np.require(frames[rows], np.float32, "C")
                if negated:
                    np.negative(values, out=values)
                is_wrong[rows] = defy(values, outputs.codewords, rows)
        outputs.valid[is_wrong] = outputs.rescued[is_wrong] = False

    def is_inverted(self, words: NDArray[np.uint8]) -> bool:
        """Whether the first of these is a word of H that only its inverse would make a word of the code."""
        word = np.atleast_2d(words)[:1]
        if not len(word) or self._code.syndrome(word).any():
            return False
        marks = np.ones(2, bool)
        verdicts = self._screen.verdicts(np.vstack([word, 1 - word]), marks, marks)
        return verdicts is not None and (verdicts == evidence.IS_BROKEN).tolist() == [True, False]

    def _defy_constant(self, values: Floats, words: NDArray[np.uint8], rows: NDArray[np.intp]) -> Mask:
        values[np.flatnonzero(words[rows, self._code.info_positions[0]])] *= -1
        is_defied = evidence.contradict_zeros(values)
        if not self._stops_on_crc and is_defied.any():
            # Clipped values look clean however noisy they were, so against all the checks they prove nothing.
            is_defied[is_defied] = ~_are_clipped(values[is_defied])
        return is_defied

    def _defy_encoding(self, values: Floats, words: NDArray[np.uint8], rows: NDArray[np.intp]) -> Mask:
        sent = self._code.encode(words[rows][:, self._code.info_positions])
        return _information(values, sent) < _LEAST_INFORMATION * self._code.k


def _are_clipped(values: Floats) -> Mask:
    sizes = np.abs(np.nan_to_num(values))
    at_limit = np.count_nonzero(sizes == sizes.max(axis=1, keepdims=True), axis=1)
    return at_limit > _CLIPPED_SHARE * np.count_nonzero(sizes, axis=1)


def _information(values: Floats, sent: NDArray[np.uint8]) -> NDArray[np.float64]:
    """The mutual information of each frame and its `sent` bits, in bits, on no model of the channel.

    The values of each octave count as a binary symmetric channel of their own.
    """
    octaves = (values.view(np.int32) >> 23) & (_OCTAVES - 1)
    cells = 2 * (octaves + _OCTAVES * np.arange(len(values))[:, None]) + ((values < 0) ^ sent)
    counts = np.bincount(cells[np.abs(values) > 0], minlength=2 * _OCTAVES * len(values))
    used = np.flatnonzero(counts)
    shares = counts[used] / (counts[used] + counts[used ^ 1])
    return np.bincount(used // (2 * _OCTAVES), counts[used] * np.log2(2 * shares), len(values)).astype(
        np.float64
    )
