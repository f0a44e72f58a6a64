"""`make_policy`: a policy from a user's own table or formula."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice, require_rectangular
from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.kernels.decoder.schedules.learned import TABLE_SHAPE
from reldec_sdr.kernels.decoder.settings import LAYER_STATE_SHAPE
from reldec_sdr.policy.clusters import as_clusters
from reldec_sdr.policy.hard_state import Clusters, value_shape
from reldec_sdr.policy.policy import STATES, Policy, layer_table_shape, warn_all_zero_only
from reldec_sdr.policy.states import INVARIANT_AXES, LAYER_AXES

# The kernels tell values apart only from about 1e-5 to 60, so the largest should lie within these.
_LOWEST_TOP, _HIGHEST_TOP = 2**-10, 2**5


def make_policy(
    table: ArrayLike | Callable[[Any], ArrayLike],
    code: Code | PathLike | None = None,
    state: str | None = None,
    *,
    clusters: ArrayLike | None = None,
) -> Policy:
    """A policy from a Q-table of your own: what is worth most runs first.

    Args:
        table: an array, whose shape tells its state; or a function that computes one from the parts of the
            state, such as `lambda s: (1 + 3 * s.unsatisfied) / s.weakest`. The manual lists the parts.
            But for the hard state, only ratios count, and a value below 0 counts as 0.
        code: needed for all but an invariant table without clusters.
        state: "invariant", "layers" or "hard". For a function the default is "invariant".
        clusters: each check's cluster, as from `make_clusters`.
    """
    code = None if code is None else load_code(code)
    numbers = as_clusters(clusters, code.checks if code else None)
    values: NDArray[Any]
    if callable(table):
        state = require_choice("state", state or "invariant", STATES)
        values = _tabulated(table, state, _shape(state, code, numbers))
    else:
        values = require_rectangular(table, "the rows of the table differ in length")
        state = _state_of(values.shape) if state is None else require_choice("state", state, STATES)
        values = _fitted(values, state, _shape(state, code, numbers))
    if values.dtype.kind not in "fiub":
        raise ValueError(f"a table holds real numbers, not values of type {values.dtype}")
    if not np.isfinite(values).all():
        place = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
        raise ValueError(f"a table's values must be finite, but that at {place} is {values[place]}")
    values = values.astype(np.float64)
    if state == "hard":
        warn_all_zero_only(stacklevel=2)
    else:
        values = _in_range(values)
    owner = None if state == "invariant" and numbers is None else code
    return Policy(
        state,
        values,
        fingerprint=owner.fingerprint if owner else None,
        code_name=owner.name if owner else None,
        clusters=numbers,
        training={"method": "own table"},
    )


def _state_of(shape: tuple[int, ...]) -> str:
    if shape in (TABLE_SHAPE, (math.prod(TABLE_SHAPE),)):
        return "invariant"
    if shape[1:] == LAYER_STATE_SHAPE:
        return "layers"
    if len(shape) == 2:
        return "hard"
    raise ValueError(
        f"a table has the shape {TABLE_SHAPE} for checks, (layers, {str(LAYER_STATE_SHAPE)[1:]} for layers, "
        f"or (2^bits, clusters) for the paper's hard state; not {shape}"
    )


def _shape(state: str, code: Code | None, clusters: Clusters) -> tuple[int, ...]:
    if state == "invariant" and clusters is None:
        return TABLE_SHAPE
    if code is None:
        kind = "with clusters" if state == "invariant" else f"on the {state} state"
        raise ValueError(
            f"a table {kind} is for one code; name it, as in rs.make_policy(table, code).save(FILE)"
        )
    if state == "invariant":
        return TABLE_SHAPE
    return layer_table_shape(code) if state == "layers" else value_shape(code, clusters, False)


def _fitted(values: NDArray[Any], state: str, shape: tuple[int, ...]) -> NDArray[Any]:
    if values.shape not in (shape, (math.prod(shape),)):
        hint = "; is it transposed?" if values.shape == shape[::-1] else ""
        raise ValueError(f"this table on the {state} state must have shape {shape}, not {values.shape}{hint}")
    return values.reshape(shape)


def _tabulated(formula: Callable[[Any], ArrayLike], state: str, shape: tuple[int, ...]) -> NDArray[Any]:
    axes: dict[str, Any]
    if state == "hard":
        axes = {"decisions": range(shape[0]), "cluster": range(shape[1])}
    elif state == "layers":
        axes = {"layer": range(shape[0]), **{axis.name: axis.values for axis in LAYER_AXES}}
    else:
        axes = {axis.name: axis.values for axis in INVARIANT_AXES}
    parts = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True), strict=True))
    try:
        with np.errstate(all="ignore"):  # the caller reports where a value is not finite
            return np.broadcast_to(formula(SimpleNamespace(**parts)), shape)
    except (AttributeError, ValueError) as error:
        raise ValueError(
            f"the table's function failed: {error}. It gets the NumPy arrays {', '.join(parts)}, "
            "so write np.where in place of if"
        ) from error


def _in_range(values: NDArray[Any]) -> NDArray[Any]:
    """Scaled, if they need it, by a power of two, which keeps every ratio exact."""
    top = float(values.max())
    if top <= 0:
        raise ValueError(
            "no value of the table is above 0, so it prefers nothing; add a constant, or use exp"
        )
    if not _LOWEST_TOP <= top <= _HIGHEST_TOP:
        with np.errstate(over="ignore"):
            values = np.ldexp(values, int(math.log2(_HIGHEST_TOP)) - math.frexp(top)[1])
    return np.maximum(values, -_HIGHEST_TOP)
