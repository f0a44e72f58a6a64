"""The order that the "fixed" schedule follows, from a user's list of checks, clusters or layers."""

from collections.abc import Iterable, Mapping, Set
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_rectangular
from reldec_sdr.codes import Code
from reldec_sdr.kernels.decoder.circulants import find_circulants

MAX_ORDER = 2**22
"""Entries of an order, with each layer counted as its checks."""

Order = Iterable[int] | np.ndarray
Indices = NDArray[np.int32]


def checks_of_layers(code: Code) -> Indices | None:
    """(layers, Z): the checks of each layer, or None if the code is not quasi-cyclic."""
    circulants = find_circulants(code.H, code.lifting)
    if circulants is None:
        return None
    checks = np.arange(code.checks, dtype=np.int32)
    if circulants.has_staircase:
        return checks.reshape(-1, circulants.layers).T
    return checks.reshape(circulants.layers, -1)


def as_order(code: Code, order: Order | None, layer_order: Order | None, clusters: Indices | None) -> Indices:
    """The checks to go round, or with `clusters` the clusters. Without a list, their natural order."""
    if layer_order is not None:
        if order is not None or clusters is not None:
            raise ValueError("layer_order goes with neither order nor clusters; give one of them")
        return _from_layers(code, layer_order)
    unit, count = ("check", code.checks) if clusters is None else ("cluster", int(clusters.max()) + 1)
    if order is None:
        return np.arange(count, dtype=np.int32)
    entries = _as_entries("order", order, unit, count)
    layers = checks_of_layers(code) if clusters is None else None
    if layers is not None and len(layers) < count and entries.max() in (len(layers) - 1, len(layers)):
        raise ValueError(
            f"order names no check above {entries.max()}, and {code.name} has {count}; "
            f"for an order of its {len(layers)} layers, use layer_order"
        )
    _require_complete("order", entries, unit, count)
    return entries


def _from_layers(code: Code, layer_order: Order) -> Indices:
    layers = checks_of_layers(code)
    if layers is None:
        raise ValueError(f"{code.name} is not quasi-cyclic, so it has no layers; give an order of its checks")
    entries = _as_entries("layer_order", layer_order, "layer", len(layers))
    _require_complete("layer_order", entries, "layer", len(layers))
    if len(entries) * layers.shape[1] > MAX_ORDER:
        raise ValueError(f"layer_order is too long; the limit is {MAX_ORDER:,} checks in all")
    return layers[entries].ravel()


def _as_entries(name: str, order: Order, unit: str, count: int) -> Indices:
    problem = f"{name} must be a flat list of whole {unit} numbers, such as [2, 0, 1]"
    if not isinstance(order, np.ndarray):
        if not isinstance(order, Iterable) or isinstance(order, str | bytes | Set | Mapping):
            raise ValueError(f"{problem}, not {type(order).__name__}")
        order = require_rectangular(list(islice(order, MAX_ORDER + 1)), problem)
    if not order.size:
        raise ValueError(f"{name} is empty")
    if order.size > MAX_ORDER:
        raise ValueError(f"{name} is too long; the limit is {MAX_ORDER:,} entries")
    # np.loadtxt gives floats.
    if order.ndim != 1 or order.dtype.kind not in "iuf" or (order != np.floor(order)).any():
        raise ValueError(problem)
    if len(outside := order[(order < 0) | (order >= count)]):
        raise ValueError(f"{name} names {unit} {outside[0]:.0f}, but the {unit}s are 0 to {count - 1}")
    return order.astype(np.int32)


def _require_complete(name: str, entries: Indices, unit: str, count: int) -> None:
    if len(missing := np.setdiff1d(np.arange(count), entries)):
        others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise ValueError(
            f"{name} leaves out {unit} {missing[0]}{others}; each of the {count} must run at least once"
        )
