"""What both constructions share: their random numbers, how far they look, and their progress bar."""

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from tqdm import tqdm

_STEPS_OF_A_PASS = 2**26  # nodes that the breadth-first searches of one pass may see in all
_LEAST_REACH = 512  # nodes for each search, so that the longest codes still avoid the shortest cycles


@dataclass(frozen=True)
class Search:
    seed: int
    girth: int
    """The shortest cycle allowed."""
    progress: bool = False

    def noise(self, count: int, *purpose: int | str) -> NDArray[np.uint32]:
        # SHAKE gives the same stream everywhere, which NumPy does not promise of its generators.
        label = " ".join(map(str, ("reldec make", self.seed, *purpose)))
        return np.frombuffer(hashlib.shake_128(label.encode()).digest(4 * count), "<u4").astype(np.uint32)

    def bar(self, count: int, unit: str) -> "tqdm":
        """range(count), with a bar on a terminal if it takes a while."""
        from tqdm import tqdm  # slow to load, and most commands make no code

        return tqdm(
            range(count), "making", leave=False, unit=unit, delay=1, disable=not self.progress or None
        )


def reach_for(searches: int) -> int:
    """How many nodes each search may see, so that the time does not grow with the square of the length."""
    return max(_LEAST_REACH, _STEPS_OF_A_PASS // searches)
