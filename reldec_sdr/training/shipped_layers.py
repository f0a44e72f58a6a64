"""The recipe for the tables over layers that `Decoder.fast` uses on 5G codes."""

from dataclasses import asdict, replace

import numpy as np

from reldec_sdr.codes import Code
from reldec_sdr.codes.standards.nr import INFO_BLOCKS, PUNCTURED_BLOCKS, lifted_graph
from reldec_sdr.policy import Policy
from reldec_sdr.policy.layers import LAYERS_OF_SHIPPED
from reldec_sdr.policy.policy import layer_table_shape
from reldec_sdr.training.agent import Agent
from reldec_sdr.training.frames import mixture, simulated, working_ebn0
from reldec_sdr.training.hyperparameters import hyperparameters

_LIFTING = 320
_ROUNDS, _RATES, _FRAMES_A_TURN = 10, 3, 80


def first_layers(base_graph: int, layers: int) -> Code:
    """The code that the table for this many layers is trained on."""
    columns = (INFO_BLOCKS[base_graph] + layers) * _LIFTING
    H = lifted_graph(base_graph, _LIFTING)[: layers * _LIFTING, :columns]
    name = f"nr-bg{base_graph}-z{_LIFTING}, {layers} layers"
    return Code(H, name=name, punctured=range(PUNCTURED_BLOCKS * _LIFTING), lifting=_LIFTING)


def train_shipped_layers(base_graph: int, most_layers: int, seed: int = 0) -> Policy:
    """RELDEC on one table, pooled over the rates that it serves, which take turns."""
    rng, settings = np.random.default_rng(seed), hyperparameters("layers", deep=False)
    fewest = 1 + max((size for size in LAYERS_OF_SHIPPED[base_graph] if size < most_layers), default=3)
    codes = [first_layers(base_graph, round(size)) for size in np.linspace(fewest, most_layers, _RATES)]
    sources = [
        mixture([simulated(code, each, False, rng) for each in working_ebn0(code)], rng) for code in codes
    ]
    whole = codes[-1]
    start = Policy("layers", np.zeros(layer_table_shape(whole), np.float32), whole.fingerprint, whole.name)
    agent = Agent(start, settings, rng)
    loss = [
        np.mean(
            [agent.learn(code, source, _FRAMES_A_TURN) for code, source in zip(codes, sources, strict=True)]
        )
        for _ in range(_ROUNDS)
    ]
    record = {
        "method": "reldec",
        "codes": {code.name: working_ebn0(code) for code in codes},
        "all_zero": False,
        "frames": _ROUNDS * _RATES * _FRAMES_A_TURN,
        "seed": seed,
        **asdict(settings),
    }
    return replace(start, values=agent.arrays[0], training=record, loss=np.array(loss))
