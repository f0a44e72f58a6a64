"""What the LDPC code says of a frame's symbols, for turbo synchronisation.

The fast decoder's posteriors are clipped, which spoils extrinsic LLRs, so these come from sum-product.
"""

import math

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.code_aid import Checks
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.modem.soft_symbols import SoftSymbols, soft_symbols

_SUREST_LLR = 4.5  # that a symbol gives; where the phase has slipped, it is sure and wrong
_PROGRESS = 0.99  # failing checks over the fewest so far; an iteration that leaves more is idle
_MOST_IDLE = 5  # iterations in a row


class Beliefs:
    """The checks' messages are kept while the LLRs change."""

    def __init__(self, layout: FrameLayout) -> None:
        self._layout, matrix = layout, layout.code.H
        self._checks, self._messages = Checks(matrix.indptr, matrix.indices), np.ones(matrix.nnz, np.float32)
        self._extrinsic, self._fewest, self._idle = np.ones(layout.code.n), math.inf, 0

    @property
    def is_stuck(self) -> bool:
        return self._idle >= _MOST_IDLE

    def iterate(self, llr: NDArray[np.float32]) -> SoftSymbols:
        """Each symbol as the other symbols have it, after one more iteration."""
        channel = np.exp(np.clip(llr, -_SUREST_LLR, _SUREST_LLR))
        odds = self._extrinsic * channel
        self._checks.propagate(odds, self._messages)
        self._extrinsic = odds / channel
        failing = np.count_nonzero(self._layout.code.H @ (odds < 1).view(np.uint8) & 1)
        self._idle = 0 if failing < _PROGRESS * self._fewest else self._idle + 1
        self._fewest = min(failing, self._fewest)
        return soft_symbols(self._layout, np.log(self._extrinsic).astype(np.float32)[None])
