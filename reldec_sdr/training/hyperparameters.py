"""The settings of Q-learning, and their defaults for each kind of action values."""

from dataclasses import dataclass, replace
from typing import Any

from reldec_sdr.arguments import require_integer, require_number


@dataclass
class Hyperparameters:
    """The arguments of `train`, which documents them."""

    learning_rate: float
    discount: float
    exploration: float
    episode_length: int
    loss_threshold: float

    def __post_init__(self) -> None:
        self.learning_rate = require_number("learning_rate", self.learning_rate, 0, 1)
        self.discount = require_number("discount", self.discount, 0, 1)
        self.exploration = require_number("exploration", self.exploration, 0, 1)
        self.episode_length = require_integer("episode_length", self.episode_length, 1, 10_000)
        self.loss_threshold = require_number("loss_threshold", self.loss_threshold, 0, 1e6)
        if self.learning_rate == 0:
            raise ValueError("learning_rate must be above 0")
        if self.discount == 1:
            raise ValueError("discount must be below 1")


_PAPER = Hyperparameters(
    learning_rate=0.1, discount=0.9, exploration=0.6, episode_length=50, loss_threshold=1e-4
)
_DEEP = replace(_PAPER, learning_rate=0.02)
_INVARIANT = Hyperparameters(
    learning_rate=1e-4, discount=0, exploration=0.05, episode_length=8, loss_threshold=1e-4
)
_LAYERS = replace(_INVARIANT, exploration=0.25, episode_length=12, loss_threshold=0)


def hyperparameters(state: str, deep: bool, **chosen: Any) -> Hyperparameters:
    """The defaults, overridden by each chosen value that is not None."""
    defaults = {"invariant": _INVARIANT, "layers": _LAYERS}.get(state, _DEEP if deep else _PAPER)
    return replace(defaults, **{name: value for name, value in chosen.items() if value is not None})
