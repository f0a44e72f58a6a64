"""Learned schedules as data: their states, tables and file format."""

from reldec_sdr.policy.builtin import default_policy, priority_policy
from reldec_sdr.policy.load import load_policy
from reldec_sdr.policy.own_tables import make_policy
from reldec_sdr.policy.policy import STATES, AllZeroOnlyWarning, Policy

__all__ = [
    "STATES",
    "AllZeroOnlyWarning",
    "Policy",
    "default_policy",
    "load_policy",
    "make_policy",
    "priority_policy",
]
