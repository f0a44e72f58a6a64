"""The recipe for the policy that `Decoder` uses by default."""

from dataclasses import asdict, replace

import numpy as np
from tqdm import tqdm

from reldec_sdr.codes import load_code
from reldec_sdr.kernels.decoder.schedules.learned import TABLE_SHAPE
from reldec_sdr.policy import Policy
from reldec_sdr.training.agent import Agent
from reldec_sdr.training.frames import mixture, simulated
from reldec_sdr.training.hyperparameters import hyperparameters
from reldec_sdr.training.search.shipped import train_shipped_search

# Each code's Eb/N0 values, and its frames in each round.
_RECIPE = {
    "ab-500": ([1.5, 2, 2.5, 3], 300),
    "nr-bg2-z10": ([1.5, 2, 3, 4], 120),
    "nr-bg1-z6-punctured": ([1.5, 2, 3], 60),
    "wran-384-256": ([2.5, 3, 4, 5], 400),
}
_ROUNDS = 50

UNSEEN_CODE = "wifi-648-324"
"""A code outside the recipe, to test the table on."""


def train_shipped(seed: int = 0, progress: bool = False, search: bool = True) -> Policy:
    """RELDEC on one invariant table pooled over several codes, which take turns; then the search."""
    rng = np.random.default_rng(seed)
    settings = hyperparameters("invariant", deep=False)
    start = Policy("invariant", np.zeros(TABLE_SHAPE, np.float32))
    turns = []
    for name, (ebn0_db, frames) in _RECIPE.items():
        code = load_code(name)
        turns.append((code, mixture([simulated(code, value, False, rng) for value in ebn0_db], rng), frames))
    total = _ROUNDS * sum(frames for _, frames in _RECIPE.values())
    with tqdm(total=total, unit="frame", desc="reldec", disable=not progress or None) as bar:
        agent = Agent(start, settings, rng, on_frames=bar.update)
        loss = [np.mean([agent.learn(*turn) for turn in turns]) for _ in range(_ROUNDS)]
    codes = {name: ebn0_db for name, (ebn0_db, _) in _RECIPE.items()}
    record = {
        "method": "reldec",
        "codes": codes,
        "all_zero": False,
        "frames": total,
        "seed": seed,
        **asdict(settings),
    }
    networks = None
    if search:
        networks, record["search"] = train_shipped_search(seed, progress)
    return replace(start, values=agent.arrays[0], training=record, loss=np.array(loss), search=networks)
