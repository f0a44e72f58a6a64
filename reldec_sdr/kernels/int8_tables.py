"""The tables of the check rule on bytes; see simd/int8_rule.h."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

# The inputs that the rule does not keep act as one, which lies this far (as an LLR) above the last that it
# keeps, and comes closer with the logarithm of their number. Fitted to frame errors.
_GAP_OF_ONE_MORE = {2: 1.6, 3: 1.3}
_GAP_LOST_PER_E_FOLD = 0.4


@cache
def tables(minima: int, steps_per_llr: int, degrees: int) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """`correction` (16,) and `shrink` (degrees, 16), in quantiser steps."""
    llr = np.arange(16) / steps_per_llr
    left_out = np.maximum(np.arange(degrees) - minima, 1)[:, None]
    rest = llr + _GAP_OF_ONE_MORE[minima] - _GAP_LOST_PER_E_FOLD * np.log(left_out)
    shrink = llr - 2 * np.arctanh(np.tanh(llr / 2) * np.tanh(rest / 2))
    correction = np.log1p(np.exp(-llr))
    return np.rint(correction * steps_per_llr).astype(np.uint8), np.rint(shrink * steps_per_llr).astype(
        np.uint8
    )
