"""What `reldec info` says about a policy or a channel table."""

from typing import Any

import numpy as np

from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.policy import Policy

_SEARCH_CHOOSES = "which bits to guess in a frame that fails, and when to stop"
_PURPOSES = {
    "invariant": ("which check runs next, from how sure its bits are", "learned, auto and best"),
    "layers": (
        "which layer runs next, from its unsatisfied checks and what is new to it",
        "fast, auto and best",
    ),
    "hard": (
        "the order of each iteration, from the decided bits; it gains only on the all-zero codeword",
        "learned, auto and best",
    ),
}


def policy_facts(policy: Policy) -> dict[str, Any]:
    chooses, decoders = _PURPOSES[policy.state]
    is_table = policy.network_ceiling is None
    facts = {
        "kind": "policy: a Q-table" if is_table else "policy: a network for each cluster",
        "state": policy.state,
        "chooses": chooses,
        "search": None if policy.search is None else _SEARCH_CHOOSES,
        "decoders": decoders,
        "code": policy.code_name if policy.fingerprint else "any",
        "fingerprint": policy.fingerprint,
        "clusters": None if policy.clusters is None else int(policy.clusters.max()) + 1,
        "shape": list(policy.values.shape),
        "values_set": int(np.count_nonzero(policy.values)),
        "value_range": [
            float(f"{pick(policy.values):.4g}") for pick in (np.min, np.max) if policy.values.size
        ],
        "digest": policy.digest,
    }
    trained_on = {"trained_on": policy.code_name} if policy.code_name and not policy.fingerprint else {}
    return facts | {"training": trained_on | policy.training}


def channel_table_facts(table: ChannelTable) -> dict[str, Any]:
    return {
        "kind": "channel table",
        "chooses": "how far the demapper trusts a symbol, from the noise on its neighbours",
        "training": table.training,
    }
