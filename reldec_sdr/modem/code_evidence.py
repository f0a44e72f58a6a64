"""Asking a code whether soft values are one of its words."""

import math

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding import Decoder
from reldec_sdr.modem import marker_search

_ITERATIONS = 30
# In standard deviations: how far under the mean of the weakest decodable frames a frame's parities may lie.
_PARITY_MARGIN = 3.5


class CodeEvidence:
    """Called with n soft values of any scale, positive for bit 0, it gives the log likelihood ratio of a
    codeword to random bits; or 0 if decoding finds no word."""

    def __init__(self, code: Code) -> None:
        self._code, self._decoder = code, Decoder.fast(code, _ITERATIONS)
        is_whole = code.H[:, code.punctured_positions].getnnz(axis=1) == 0
        self._checks = code.H[is_whole][:, code.sent_positions[: code.n - code.fill_bits]]
        biases = (1 - 2 * _worst_bit_error_rate(code.rate)) ** self._checks.getnnz(axis=1)
        self._most_failed_checks = (len(biases) - biases.sum() + _PARITY_MARGIN * math.sqrt(len(biases))) / 2

    def __call__(self, soft: NDArray[np.float32]) -> float:
        if not soft.min() < 0 < soft.max() or self._is_hopeless(soft):
            return 0
        result = self._decoder.decode(soft)
        if not result.valid:
            return 0
        bits = result.codewords.take(self._code.sent_positions)
        # A bare carrier or a repeated idle byte is a word of many codes.
        if len(bits) > 16 and np.array_equal(bits[8:], bits[:-8]):
            return 0
        fit = marker_search.evidence(soft * (1 - 2 * bits.view(np.int8)))
        return max(0, fit - self._code.k * math.log(2))

    def _is_hopeless(self, soft: NDArray[np.float32]) -> bool:
        """Whether so many checks fail on the signs alone that decoding would be a waste of time."""
        checks, columns = self._checks.shape
        if self._most_failed_checks >= checks / 2:
            return False
        parities = self._checks @ (soft[:columns] < 0).view(np.uint8)
        return np.count_nonzero(parities & 1) > self._most_failed_checks


def _worst_bit_error_rate(rate: float) -> float:
    """That of the signs, half a dB above the least SNR at which BPSK can carry this rate."""
    # The usual fit to the inverse of J, the mutual information as a function of the LLRs' deviation.
    deviation = (-math.log2(1 - min(rate, 0.99) ** (1 / 1.1064)) / 0.3073) ** (1 / 1.787)
    return math.erfc(deviation / 2 * 10 ** (0.5 / 20) / math.sqrt(2)) / 2
