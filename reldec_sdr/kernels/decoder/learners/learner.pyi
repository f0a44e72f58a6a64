import numpy as np
from numpy.typing import NDArray

class Learner:
    learning_rate: float
    discount: float
    exploration: float
    episode_length: int
    loss_threshold: float
    def begin_batch(self) -> None: ...
    @property
    def loss(self) -> float: ...
    def learn(self, llr: NDArray[np.float32], sent: NDArray[np.uint8]) -> None: ...
