import numpy as np
from numpy.typing import NDArray

def add_tags(
    add_item_tag: int, detail: int, tags: NDArray[np.uintp], offsets: NDArray[np.uint64]
) -> None: ...
