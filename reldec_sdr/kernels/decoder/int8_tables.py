"""The tables of the check rule on bytes; see simd/int8_rule.h."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

# The inputs that the rule does not keep make the last that it keeps count as
# 1 + weight * their number ** power inputs. Both are fitted to frame errors.
_WEIGHT = {2: 0.2, 3: 0.3}
_POWER = 0.4


@cache
def tables(minima: int, steps_per_llr: int, degrees: int) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """`correction` (degrees, 16) and `shrink` (degrees,), in quantiser steps."""
    count = 1 + _WEIGHT[minima] * np.maximum(np.arange(degrees) - minima, 0) ** _POWER
    correction = np.log1p(count[:, None] * np.exp(-np.arange(16) / steps_per_llr))
    correction, shrink = (
        np.rint(steps_per_llr * llr).astype(np.uint8) for llr in (correction, np.log(count))
    )
    return correction, shrink
