"""What a run counts of a decoder's answer."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

UNKNOWN = -1
"""As each frame's iterations, this makes their sum negative."""


class Decisions(NamedTuple):
    """The fields of a `DecodeResult`, for decoders that return something else."""

    bits: NDArray[np.uint8]
    codewords: NDArray[np.uint8] | None
    valid: NDArray[np.bool_]
    iterations: Any = UNKNOWN
    messages: Any = 0
    computed: Any = 0
    rescued: Any = False
