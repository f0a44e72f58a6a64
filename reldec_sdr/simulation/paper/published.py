"""The paper's settings, and its Table I."""

from typing import NamedTuple


class PaperExperiment(NamedTuple):
    code: str
    ebn0_db: tuple[float, ...]
    max_iterations: int
    threshold_step: float  # of RBL-BP
    table_ebn0_db: tuple[float, float, float]
    messages: dict[str, tuple[int, int, int]]  # Table I: each decoder's mean at those three values


EXPERIMENTS = (
    PaperExperiment(
        "ab-500",
        (1, 1.5, 2, 2.5, 3, 3.25),
        50,
        0.5,
        (2, 2.5, 3),
        {
            "flooding": (16409, 10742, 8123),
            "random": (10533, 6436, 4850),
            "NS": (7628, 5404, 4887),
            "EDS-LBP": (14242, 4948, 3281),
            "RBL-BP": (28556, 18813, 15312),
            "VN-layered": (19108, 9580, 7143),
            "RELDEC": (6601, 4821, 4028),
            "AM-RELDEC": (6440, 4725, 3956),
        },
    ),
    PaperExperiment(
        "nr-bg2-z10",
        (1, 1.5, 2, 2.5, 3, 3.5),
        50,
        0.5,
        (2, 2.5, 3),
        {
            "flooding": (12752, 10745, 9491),
            "random": (7580, 6598, 5977),
            "NS": (7671, 7322, 7095),
            "EDS-LBP": (17250, 14144, 12664),
            "RBL-BP": (30904, 30592, 31346),
            "VN-layered": (17706, 16539, 15505),
            "RELDEC": (5771, 5131, 4619),
            "AM-RELDEC": (5763, 5128, 4615),
        },
    ),
    PaperExperiment(
        "wran-384-256",
        (1, 2, 3, 4, 5, 5.5),
        5,
        3,
        (3, 4, 5),
        {
            "flooding": (5171, 3355, 2184),
            "random": (3506, 2207, 1546),
            "NS": (3054, 2625, 2483),
            "EDS-LBP": (4164, 1745, 1119),
            "RBL-BP": (12218, 7367, 4723),
            "VN-layered": (12918, 11862, 11840),
            "RELDEC": (3193, 2206, 1584),
            "AM-RELDEC": (3203, 2206, 1585),
        },
    ),
)
