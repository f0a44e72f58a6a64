"""Everything that decides a decoder's results, checked once."""

import zlib
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice, require_integer, require_number
from reldec_sdr.codes import Code, Crc
from reldec_sdr.decoding.search import can_search, search_beats_schedule
from reldec_sdr.kernels.decoder.settings import CheckRule, StopRule
from reldec_sdr.policy import Policy, default_policy, load_policy
from reldec_sdr.policy.layers import shipped_layer_policy
from reldec_sdr.policy.load import PolicySource

BASELINES = ("ns", "eds-lbp", "rbl-bp", "vn-layered")
SCHEDULES = ("learned", "layered", "flooding", "random", "priority", *BASELINES, "fixed")
PROFILES = ("fast", "best", "auto")
DECODERS = (*SCHEDULES, *PROFILES)
OTHER_NAMES = {"reldec": "learned"}
PROFILE_REVISION = 4
"""Rises whenever the profiles come to give other results for the same arguments."""
STOPS = ("check", "iteration", "crc")
MAX_ITERATIONS = 1_000_000

# The scale and offset that each kind of min-sum uses unless told otherwise.
_MIN_SUM = {"min-sum": (1.0, 0.0), "normalised-min-sum": (0.8, 0.0), "offset-min-sum": (1.0, 0.4)}
RULES = ("sum-product", *_MIN_SUM)


@dataclass
class Settings:
    """The arguments of `Decoder`, which documents them. `name` is one of DECODERS."""

    name: str
    max_iterations: int
    stop: str
    crc: Crc | None
    rule: str = "sum-product"
    scale: float | None = None
    offset: float | None = None
    seed: int = 0
    clusters: NDArray[np.int32] | None = None
    threshold_step: float = 0.5
    policy: Policy | None = None
    layer_policy: Policy | None = None
    follows_sweeps: bool = False
    """Layered decoding has failed on the frame already."""
    order: NDArray[np.int32] | None = None
    """The checks, or the clusters, that the "fixed" schedule goes round."""

    def __post_init__(self) -> None:
        self.max_iterations = require_integer("max_iterations", self.max_iterations, 1, MAX_ITERATIONS)
        self.seed = require_integer("seed", self.seed, 0, 2**64 - 1)
        self.threshold_step = require_number("threshold_step", self.threshold_step, 0.001, 1000)
        require_choice("stop rule", self.stop, STOPS)
        if self.stop == "crc" and self.crc is None:
            raise ValueError('stop="crc" needs a CRC; name one with crc=')
        self.rule = require_choice("rule", str(self.rule).replace("normalized", "normalised"), RULES)
        if self.rule in _MIN_SUM:
            scale, offset = _MIN_SUM[self.rule]
            self.scale = require_number("scale", scale if self.scale is None else self.scale, 0.01, 1)
            self.offset = require_number("offset", offset if self.offset is None else self.offset, 0, 1000)
        elif self.scale is not None or self.offset is not None:
            raise ValueError("scale and offset belong to the min-sum rules, not to sum-product")

    def with_policy(self, policy: Policy) -> "Settings":
        """With `policy` in the stage that runs its kind of table."""
        if policy.state == "layers" and self.name in PROFILES:
            return replace(self, layer_policy=policy)
        if policy.state == "layers":
            raise ValueError("a table over layers is for Decoder.fast, auto or best, not for a schedule")
        if self.name == "fast":
            raise ValueError(
                f'the fast decoder takes only a table trained with state="layers", not {policy.state!r}; '
                "auto and learned take this one"
            )
        return replace(self, policy=policy)

    def with_tables(self, code: Code, policy: PolicySource | None) -> "Settings":
        """With the shipped policy for each of its stages, but for the one that `policy` replaces."""
        shipped = replace(
            self,
            policy=None if self.name == "fast" else default_policy(),
            layer_policy=shipped_layer_policy(code) if self.name in PROFILES else None,
        )
        return shipped if policy is None else shipped.with_policy(load_policy(policy, code))

    def runs_schedule(self, code: Code) -> bool:
        """For "auto" and "best": unless the search does better, and the user chose no schedule or rule."""
        is_chosen = self.policy is None or self.policy.search is None or self.rule != "sum-product"
        return is_chosen or not search_beats_schedule(code)

    def search_networks(self, code: Code) -> NDArray[np.float32] | None:
        """For "auto" and "best": those that its search runs on, or None if it has no search."""
        if not (can_search(code) if self.name == "best" else search_beats_schedule(code)):
            return None
        own = None if self.policy is None else self.policy.search
        return default_policy().search if own is None else own

    def require_fits(self, code: Code) -> None:
        if self.crc is not None:
            self.crc.parity_masks(code.k)
        for policy in filter(None, (self.policy, self.layer_policy)):
            policy.require_fits(code)
        if self.clusters is None:
            return
        if self.name in ("flooding", *BASELINES):
            raise ValueError(f"the {self.name} schedule takes no clusters")
        if self.policy is not None and (self.policy.state == "hard" or self.policy.clusters is not None):
            raise ValueError("this policy brings its own clusters; leave out the clusters argument")

    def describe(self) -> dict[str, Any]:
        """As plain values, leaving out those that this decoder does not use."""
        described = {
            "name": self.name,
            "rule": self.rule,
            "max_iterations": self.max_iterations,
            "stop": self.stop,
            "crc": self.crc and asdict(self.crc),
            "scale": self.scale,
            "offset": self.offset,
            "seed": self.seed if self.name == "random" else None,
            "threshold_step": self.threshold_step if self.name == "rbl-bp" else None,
            "clusters": _checksum(self.clusters),
            "order": _checksum(self.order),
            "policy": self.policy
            and (self.policy.digest if self.name in PROFILES else self.policy.schedule_digest),
            "layer_policy": self.layer_policy and self.layer_policy.digest,
        }
        if self.name in PROFILES:
            described |= {"revision": PROFILE_REVISION}
        if self.name == "fast":
            described |= {"rule": None}
        return {name: value for name, value in described.items() if value is not None}

    def check_rule(self) -> CheckRule:
        return (
            CheckRule()
            if self.scale is None or self.offset is None
            else CheckRule(True, self.scale, self.offset)
        )

    def stop_rule(self, code: Code, at_once: bool | None = None) -> StopRule:
        at_once = self.stop == "check" if at_once is None else at_once
        if self.stop != "crc" or self.crc is None:
            return StopRule(self.max_iterations, code.info_positions, at_once)
        masks = np.zeros(code.columns, np.uint32)
        masks[code.info_positions], target = self.crc.parity_masks(code.k)
        return StopRule(self.max_iterations, code.info_positions, at_once, masks, target)


def _checksum(numbers: NDArray[np.int32] | None) -> int | None:
    return None if numbers is None else zlib.crc32(numbers.astype("<i4").tobytes())
