"""Asking a code whether soft values are one of its words."""

import math

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding import Decoder
from reldec_sdr.framing import marker_search

# In standard deviations: how far under the mean of the weakest decodable frames a frame's parities may lie.
_PARITY_MARGIN = 3.5
_PLAIN_EXCESS = 6.0  # deviations over chance, once in 1e9: the syndrome then stands in for decoding
_MOST_REPETITION = 0.6  # see `_repetition`: with more, the bits may be idle fill, and are decoded


class CodeEvidence:
    """Called with n soft values of any scale, positive for bit 0, it gives the log likelihood ratio of a
    codeword to random bits; or 0 if it sees no sign of one."""

    def __init__(self, code: Code) -> None:
        self._code, self._decoder = code, Decoder.fast(code)
        is_whole = code.H[:, code.punctured_positions].getnnz(axis=1) == 0
        self._checks = code.H[is_whole][:, code.sent_positions[: code.n - code.fill_bits]]
        biases = (1 - 2 * _worst_bit_error_rate(code.rate)) ** self._checks.getnnz(axis=1)
        self._least_excess = biases.sum() / math.sqrt(max(len(biases), 1)) - _PARITY_MARGIN

    def __call__(self, soft: NDArray[np.float32]) -> float:
        if not soft.min() < 0 < soft.max():
            return 0
        # Where the signs alone can tell, that is many times quicker than decoding.
        if self._least_excess > 0:
            signs = (soft < 0).view(np.uint8)
            if (excess := self._parity_excess(signs)) < self._least_excess:
                return 0
            if excess > _PLAIN_EXCESS and _repetition(signs) < _MOST_REPETITION:
                return excess**2 / 2
        result = self._decoder.decode(soft, warn=False)
        if not result.valid:
            return 0
        bits = result.codewords.take(self._code.sent_positions)
        if _repetition(bits) == 1:
            return 0
        fit = marker_search.evidence(soft * (1 - 2 * bits.view(np.int8)))
        return max(0, fit - self._code.k * math.log(2))

    def _parity_excess(self, signs: NDArray[np.uint8]) -> float:
        """The syndrome weight test: by how many standard deviations more checks hold than by chance."""
        checks, columns = self._checks.shape
        failed = np.count_nonzero((self._checks @ signs[:columns]) & 1)
        return (checks - 2 * failed) / math.sqrt(checks)


def _repetition(bits: NDArray[np.uint8]) -> float:
    """The share of bits that equal the one a byte before: a half in data, and 1 in a carrier or idle fill.

    Those are words of many codes.
    """
    return np.count_nonzero(bits[8:] == bits[:-8]) / (len(bits) - 8) if len(bits) > 16 else 0


def _worst_bit_error_rate(rate: float) -> float:
    """That of the signs, half a dB above the least SNR at which BPSK can carry this rate."""
    # The usual fit to the inverse of J, the mutual information as a function of the LLRs' deviation.
    deviation = (-math.log2(1 - min(rate, 0.99) ** (1 / 1.1064)) / 0.3073) ** (1 / 1.787)
    return math.erfc(deviation / 2 * 10 ** (0.5 / 20) / math.sqrt(2)) / 2
