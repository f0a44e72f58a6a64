"""Tables over the layers of a quasi-cyclic code, and the shipped ones for 5G."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from reldec_sdr.codes import Code
from reldec_sdr.codes.standards.nr import CHECK_BLOCKS, INFO_BLOCKS, lifted_graph
from reldec_sdr.kernels.decoder.circulants import Circulants, find_circulants
from reldec_sdr.policy.load import load_policy
from reldec_sdr.policy.policy import Policy

SMALLEST_LIFTING = 192
"""With narrower layers, choosing one takes more time than the choice saves."""

LAYERS_OF_SHIPPED = {1: (7, 13, 24, 46), 2: (7, 12, 22, 42)}
"""Each base graph has a table for up to this many layers, so one for each range of rates."""


def shipped_path(base_graph: int, layers: int) -> Path:
    return Path(__file__).with_name(f"nr-bg{base_graph}-{layers}.npz")


@cache
def _shipped(base_graph: int, layers: int) -> Policy:
    return load_policy(shipped_path(base_graph, layers))


def _shared_blocks(circulants: Circulants, base_graph: int) -> list[list[int]]:
    """For each layer, its blocks among those of the information and the first four parity blocks."""
    layers = np.split(circulants.layer_block, circulants.layer_start[1:-1])
    return [blocks[blocks < INFO_BLOCKS[base_graph] + 4].tolist() for blocks in layers]


@cache
def _base_rows(base_graph: int) -> list[list[int]]:
    circulants = find_circulants(lifted_graph(base_graph, 2), 2)
    assert circulants is not None
    return _shared_blocks(circulants, base_graph)


def _rows_in_base_graph(circulants: Circulants, base_graph: int) -> list[int] | None:
    rows, base = [-1], _base_rows(base_graph)
    for blocks in _shared_blocks(circulants, base_graph):
        if blocks not in base[rows[-1] + 1 :]:
            return None
        rows.append(base.index(blocks, rows[-1] + 1))
    return rows[1:]


@lru_cache(maxsize=32)
def shipped_layer_policy(code: Code) -> Policy | None:
    """The table for a code whose layers are rows of a 5G base graph, whatever its name; else None."""
    if (code.lifting or 0) < SMALLEST_LIFTING or (
        circulants := find_circulants(code.H, code.lifting)
    ) is None:
        return None
    for base_graph, sizes in LAYERS_OF_SHIPPED.items():
        fits = (code.columns - code.checks) // circulants.lifting == INFO_BLOCKS[base_graph]
        if fits and circulants.layers <= CHECK_BLOCKS[base_graph]:
            rows = _rows_in_base_graph(circulants, base_graph)
            if rows is not None:
                table = _shipped(base_graph, next(size for size in sizes if size > rows[-1]))
                return Policy(
                    "layers", table.values[rows], code.fingerprint, code.name, training=table.training
                )
    return None
