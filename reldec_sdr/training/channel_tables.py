"""AM-RELDEC's meta-training, applied to the channel table: the recipe for the shipped one."""

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from reldec_sdr.channel.awgn import complex_noise, noise_variance
from reldec_sdr.channel.interference import bursts, impulses
from reldec_sdr.kernels.signal.demap import TABLE_SHAPE
from reldec_sdr.modem.channel_table import WIDTHS, ChannelTable
from reldec_sdr.modem.demapper import AdaptiveDemapper
from reldec_sdr.modem.estimation import estimate_channel
from reldec_sdr.modem.pilots import FrameFormat

# About the least Es/N0, in dB, at which each carries a code of rate 1/2.
_LEAST_ESN0_DB = {"bpsk": -2, "qpsk": 1, "8psk": 5, "16qam": 7, "64qam": 12}
_ESN0_SPAN_DB = 8
_CODE = "wimax-1152-576"
_ROUNDS, _TASKS_A_ROUND, _FRAMES_A_TASK = 60, 60, 7


def meta_train_channel_table(seed: int = 0, progress: bool = False) -> ChannelTable:
    """The global table. Each round adapts it to many channels, and moves it towards their local tables.

    A third of the channels are Gaussian, a third have impulses, and a third bursts.
    """
    rng = np.random.default_rng(seed)
    demappers = [AdaptiveDemapper(FrameFormat(_CODE, name), "gaussian") for name in _LEAST_ESN0_DB]
    table = ChannelTable(np.full(TABLE_SHAPE, 0.01) + 0.9 * (WIDTHS == 1))
    for done in tqdm(range(_ROUNDS), "meta-training", disable=not progress or None):
        local = [
            _local_weights(demappers[task % len(demappers)], table, task % 3, rng)
            for task in range(_TASKS_A_ROUND)
        ]
        # Whole steps at first, and then ever smaller ones, which average the rounds.
        step = 1 / max(1, done + 1 - _ROUNDS // 2)
        table = ChannelTable((1 - step) * table.weights + step * np.mean(local, axis=0))
    frames = _ROUNDS * _TASKS_A_ROUND * _FRAMES_A_TASK
    training = {"method": "am-reldec", "noise": ["gaussian", "impulses", "bursts"], "frames": frames}
    return ChannelTable(table.weights.round(6), {**training, "seed": seed})


def _local_weights(
    demapper: AdaptiveDemapper, table: ChannelTable, kind: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    frame, shape = demapper.frame, (_FRAMES_A_TASK, demapper.frame.symbols)
    sent = frame.code.encode(frame.code.random_bits(_FRAMES_A_TASK, rng))
    esn0_db = _LEAST_ESN0_DB[frame.modulation] + rng.uniform(0, _ESN0_SPAN_DB)
    received = frame.build(sent) + complex_noise(shape, noise_variance(esn0_db), rng)
    if kind == 1:
        received += impulses(shape, rng, 10 ** rng.uniform(-2.7, -1), rng.uniform(5, 30) - esn0_db)
    elif kind == 2:
        received += bursts(shape, rng, rng.uniform(0.02, 0.25), rng.uniform(5, 25) - esn0_db)
    estimate = estimate_channel(received[:, frame.known_positions], frame.known_symbols)
    demapper.start_from(table)
    demapper.learn(received, estimate.gain, estimate.noise_variance, sent, True)
    return (demapper.table or table).weights
