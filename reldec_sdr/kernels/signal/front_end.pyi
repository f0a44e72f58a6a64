from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

RATE: int
MARGIN: int
MOST_TONES: int
TONE_BLOCK: int
GONE: int
PLACE_BITS: int
PULSE_PHASES: int
PULSE_TAPS: int
RESAMPLER_PHASES: int
FIX: np.dtype[Any]
TONE: np.dtype[Any]

class Conditioner:
    def blank(self, samples: NDArray[np.complex64], half: int) -> int: ...
    def resample(
        self, samples: NDArray[np.complex64], place: int, step: int, taps: NDArray[np.float32], count: int
    ) -> NDArray[np.complex64]: ...
    def cancel(self, tones: NDArray[Any], samples: NDArray[np.complex64]) -> None: ...

class FrameKernel:
    def __init__(
        self, known_at: ArrayLike, known_values: ArrayLike, preamble: int, head_known: int, points: ArrayLike
    ) -> None: ...
    def set_pulse(self, taps: ArrayLike, slopes: ArrayLike, curvature: float) -> None: ...
    def set_search(
        self,
        symbols: int,
        window: int,
        noise_band: float,
        least_colour: float,
        least_match: float,
        max_offset: float,
        sure: float = 29,
        tail: int = 16,
        rise: float = 0,
    ) -> None: ...
    @property
    def cursor(self) -> int: ...
    def find(
        self, samples: NDArray[np.complex64], origin: int, room: int
    ) -> tuple[NDArray[Any], NDArray[np.complex64]]: ...
    def oversample(
        self, samples: NDArray[np.complex64], origin: int, fixes: NDArray[Any]
    ) -> NDArray[np.complex64]: ...
    def follow(self, products: ArrayLike, fixes: NDArray[Any]) -> NDArray[np.complex64]: ...
