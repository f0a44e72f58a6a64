"""How hard the search of kernels/simd/search.h tries, and on which codes."""

from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.search import BeamSearch
from reldec_sdr.kernels.decoder.settings import Int8Rule, StopRule, WaterfallModel
from reldec_sdr.kernels.decoder.waterfall import gap_to_capacity_db


@dataclass(frozen=True)
class Effort:
    lanes: int
    rounds: int
    """At most."""
    least_hope: float
    """It gives up under these log-odds of soon finding the right word."""
    least_trust: float
    """It accepts a word from these log-odds of being right."""
    full_trust: float = 6
    """Under these, the word is sure only if ordered-statistics decoding finds no rival."""


EFFORTS = {"auto": Effort(64, 24, -3, 4.5), "best": Effort(256, 36, -6, 4.5)}

MOST_EDGES_INSTEAD_OF_SCHEDULE = 45_000
"""On a longer code the lanes outgrow the CPU's cache, and take several times as long as the schedule."""
MOST_EDGES = 80_000
"""Up to here `best` searches after the schedule. Its lanes then take about 50 MB for each thread."""
_MOST_COLUMNS = 20_000  # for a matrix with hardly any edges
_FEW_INFO_BITS = 256  # a shorter code has wrong words everywhere, even in noise, so it accepts none in doubt


def can_search(code: Code) -> bool:
    return code.edges <= MOST_EDGES and code.columns <= _MOST_COLUMNS


def search_beats_schedule(code: Code) -> bool:
    return can_search(code) and code.edges <= MOST_EDGES_INSTEAD_OF_SCHEDULE


def iterations_of_a_round(code: Code) -> int:
    """The effect of a guess takes longer to spread through a longer code: 7 at k = 64, and 16 from 1,200."""
    return min(max(round(2 * code.k**0.29), 6), 16)


def build_search(code: Code, graph: TannerGraph, networks: NDArray[np.float32], effort: Effort) -> BeamSearch:
    """A search with a workspace of its own, for one thread."""
    shortened = len(code.shortened_positions)
    # Always three minima, so that its values are near true LLRs and the networks suit every code.
    rule = Int8Rule(3, WaterfallModel(code.k, shortened, gap_to_capacity_db(code.k)), False)
    if code.k < _FEW_INFO_BITS:
        effort = replace(effort, least_trust=effort.full_trust)
    return BeamSearch(
        graph,
        rule,
        StopRule(1, code.info_positions, False),
        networks,
        redundancy=code.columns - shortened - code.k,
        iterations=iterations_of_a_round(code),
        **asdict(effort),
    )
