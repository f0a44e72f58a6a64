"""The policies that come with the package."""

from functools import cache
from pathlib import Path

import numpy as np

from reldec_sdr.kernels.decoder.schedules.learned import TABLE_SHAPE
from reldec_sdr.policy.load import load_policy
from reldec_sdr.policy.policy import Policy


@cache
def default_policy() -> Policy:
    """The shipped invariant table and search, which serve any code. `reldec train-default` makes them."""
    return load_policy(Path(__file__).with_name("default.npz"))


@cache
def priority_policy() -> Policy:
    """A hand-written rule on the invariant state, to show what learning adds.

    It favours a check that is unsatisfied, whose weakest bit is weak, whose next bit is strong,
    and whose bits have moved.
    """
    _, _, unsatisfied, weakest, second, _, moved = np.indices(TABLE_SHAPE)
    return Policy("invariant", (1 + 3 * unsatisfied) * (1 + second) * (1 + moved) / 3.0**weakest / 256)
