"""The size of the paper's action values, and the schedule that reads them."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.kernels.decoder.action_values import ActionValues, TabularValues
from reldec_sdr.kernels.decoder.layout import cluster_columns
from reldec_sdr.kernels.decoder.networks import Networks, layer_shapes
from reldec_sdr.policy.archive import MAX_VALUE_BYTES

_MAX_STATE_BITS = 64

Clusters = NDArray[np.int32] | None


def state_size(code: Code, clusters: Clusters) -> tuple[int, int]:
    """The bits in the largest cluster's state, and the number of clusters."""
    bits = cluster_columns(code.H, clusters).getnnz(axis=1)
    return int(bits.max()), len(bits)


def value_shape(code: Code, clusters: Clusters, deep: bool) -> tuple[int, int]:
    """The shape of the table, or with `deep` of the weights. Raises ValueError if that is too large."""
    bits, count = state_size(code, clusters)
    remedy = 'use state="invariant", whose table does not grow with the code, or smaller clusters'
    if bits > _MAX_STATE_BITS:
        raise ValueError(
            f"a hard state of {bits} bits is too large, the limit being {_MAX_STATE_BITS}; {remedy}"
        )
    shape = (count, sum(a * b for a, b in layer_shapes(bits, count))) if deep else (2**bits, count)
    if (size := 4 * shape[0] * shape[1]) > MAX_VALUE_BYTES:
        raise ValueError(
            f"the {'networks' if deep else 'Q-table'} for {count} clusters of up to {bits} bits would be "
            f"too large for memory: {size / 2**20:,.0f} MiB against a limit of {MAX_VALUE_BYTES >> 20}; "
            f"{remedy}"
        )
    return shape


def action_values(
    code: Code, clusters: Clusters, values: NDArray[np.float32], ceiling: float | None
) -> ActionValues:
    """The compiled view of a table, or of networks with this `ceiling`. It uses `values` in place."""
    return (
        TabularValues(values) if ceiling is None else Networks(values, state_size(code, clusters)[0], ceiling)
    )
