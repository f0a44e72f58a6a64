import numpy as np
from numpy.typing import NDArray

class ActionValues: ...

class TabularValues(ActionValues):
    def __init__(self, table: NDArray[np.float32]) -> None: ...
