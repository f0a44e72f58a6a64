"""The paper's settings, and its Table I."""

from typing import NamedTuple


class PaperExperiment(NamedTuple):
    code: str
    ebn0_db: tuple[float, ...]
    max_iterations: int
    threshold_step: float  # of RBL-BP
    table_ebn0_db: tuple[float, float, float]

    @property
    def messages(self) -> dict[str, tuple[int, int, int]]:
        """Each decoder's mean messages a frame in Table I, at `table_ebn0_db`."""
        return {decoder: row[EXPERIMENTS.index(self)] for decoder, row in _TABLE_I.items()}


EXPERIMENTS = (
    PaperExperiment("ab-500", (1, 1.5, 2, 2.5, 3, 3.25), 50, 0.5, (2, 2.5, 3)),
    PaperExperiment("nr-bg2-z10", (1, 1.5, 2, 2.5, 3, 3.5), 50, 0.5, (2, 2.5, 3)),
    PaperExperiment("wran-384-256", (1, 2, 3, 4, 5, 5.5), 5, 3, (3, 4, 5)),
)
# A column for each experiment.
_TABLE_I = {
    "flooding": ((16409, 10742, 8123), (12752, 10745, 9491), (5171, 3355, 2184)),
    "random": ((10533, 6436, 4850), (7580, 6598, 5977), (3506, 2207, 1546)),
    "NS": ((7628, 5404, 4887), (7671, 7322, 7095), (3054, 2625, 2483)),
    "EDS-LBP": ((14242, 4948, 3281), (17250, 14144, 12664), (4164, 1745, 1119)),
    "RBL-BP": ((28556, 18813, 15312), (30904, 30592, 31346), (12218, 7367, 4723)),
    "VN-layered": ((19108, 9580, 7143), (17706, 16539, 15505), (12918, 11862, 11840)),
    "RELDEC": ((6601, 4821, 4028), (5771, 5131, 4619), (3193, 2206, 1584)),
    "AM-RELDEC": ((6440, 4725, 3956), (5763, 5128, 4615), (3203, 2206, 1585)),
}
