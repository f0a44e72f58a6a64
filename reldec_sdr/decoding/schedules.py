"""Builds the compiled schedule that a name stands for."""

from collections.abc import Callable

import numpy as np

from reldec_sdr.codes import Code
from reldec_sdr.decoding.settings import Settings
from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.schedules.by_variable import (
    RelativeResidual,
    ReliabilityLayers,
    VariableLayers,
)
from reldec_sdr.kernels.decoder.schedules.fixed_order import FixedOrder
from reldec_sdr.kernels.decoder.schedules.hard_state import HardState
from reldec_sdr.kernels.decoder.schedules.learned import Learned
from reldec_sdr.kernels.decoder.schedules.node_wise import NodeWise
from reldec_sdr.kernels.decoder.schedules.random_order import RandomOrder
from reldec_sdr.kernels.decoder.schedules.schedule import Schedule
from reldec_sdr.policy import priority_policy
from reldec_sdr.policy.hard_state import action_values

_VARIABLES_PER_LAYER = 4

_WITHOUT_POLICY: dict[str, Callable[[Frame, Settings], Schedule]] = {
    "layered": lambda frame, _: Schedule(frame),
    "flooding": lambda frame, _: Schedule(frame),
    "random": lambda frame, settings: RandomOrder(frame, settings.seed),
    "priority": lambda frame, _: Learned(frame, priority_policy().values),
    "ns": lambda frame, _: NodeWise(frame),
    "eds-lbp": lambda frame, _: RelativeResidual(frame),
    "rbl-bp": lambda frame, settings: ReliabilityLayers(frame, settings.threshold_step),
    "vn-layered": lambda frame, _: VariableLayers(frame, _VARIABLES_PER_LAYER),
}


def build_schedule(code: Code, graph: TannerGraph, settings: Settings) -> Schedule:
    """A schedule with a frame of its own, for one thread."""
    policy, clusters = settings.policy, settings.clusters
    if settings.name == "flooding":
        clusters = np.zeros(code.checks, np.int32)
    elif policy is not None and clusters is None:
        clusters = policy.clusters
    frame = Frame(graph, settings.check_rule(), clusters)
    if settings.order is not None:
        return FixedOrder(frame, settings.order)
    if policy is None:
        return _WITHOUT_POLICY[settings.name](frame, settings)
    if policy.state == "invariant":
        return Learned(frame, policy.values, settings.follows_sweeps)
    return HardState(frame, action_values(code, clusters, policy.values, policy.network_ceiling))
