"""Where training frames come from: a simulated channel, or the user's own LLRs."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.codes import Code
from reldec_sdr.decoding.llr import ColumnMap
from reldec_sdr.kernels.decoder.waterfall import gap_to_capacity_db, mean_llr

Frames = tuple[NDArray[np.float32], NDArray[np.uint8]]
"""LLRs and the true bits, both (frames, columns of H)."""
Source = Callable[[int], Frames]
"""Gives that many more frames."""


def as_ebn0_values(ebn0_db: ArrayLike) -> list[float]:
    values = np.atleast_1d(np.asarray(ebn0_db, object)).tolist()
    if not values:
        raise ValueError("the list of Eb/N0 values is empty")
    return [require_number("Eb/N0 in dB", value, -50, 100) for value in values]


def waterfall_ebn0(code: Code) -> list[float]:
    """Values from 1.5 to 3 dB above the Shannon limit for the code's rate."""
    limit = 10 * np.log10((4**code.rate - 1) / (2 * code.rate))
    return [round(float(limit) + gap, 1) for gap in (1.5, 2, 2.5, 3)]


def working_ebn0(code: Code) -> list[float]:
    """Values from just above the waterfall of a code of this rate and length to 1.5 dB above it."""
    start = 10 * np.log10(mean_llr(code.rate, gap_to_capacity_db(code.k)) / (4 * code.rate))
    return [round(float(start) + gap, 1) for gap in (0.3, 0.6, 1, 1.5)]


def simulated(code: Code, ebn0_db: float, all_zero: bool, rng: np.random.Generator) -> Source:
    """BPSK over AWGN."""
    column_map = ColumnMap(code)

    def draw(frames: int) -> Frames:
        if all_zero:
            words = np.zeros((frames, code.columns), np.uint8)
        else:
            words = code.encode_full(code.random_bits(frames, rng))
        sent = np.take(words, code.sent_positions, axis=1)
        return column_map.spread(awgn_llr(sent, ebn0_db, code.rate, rng)), words

    return draw


def recorded(code: Code, llr: NDArray[Any], words: NDArray[np.uint8], groups: int) -> list[Source]:
    """Splits the frames into up to `groups` by their SNR. Each source starts again when it runs out."""
    column_map = ColumnMap(code)

    def source(rows: NDArray[np.int64]) -> Source:
        drawn = 0

        def draw(frames: int) -> Frames:
            nonlocal drawn
            chosen = rows[np.arange(drawn, drawn + frames) % len(rows)]
            drawn += frames
            return column_map.spread(llr[chosen]), words[chosen]

        return draw

    by_snr = np.argsort(wrong_signs(code, llr, words), kind="stable")
    return [source(np.sort(rows)) for rows in np.array_split(by_snr, min(groups, len(llr)))]


def wrong_signs(code: Code, llr: NDArray[Any], words: NDArray[np.uint8]) -> NDArray[np.int64]:
    """For each frame, the LLRs that point to the wrong bit, less those that point to the right one."""
    excess = np.empty(len(llr), np.int64)
    for first in range(0, len(llr), step := max(1, 2**20 // code.n)):
        rows = slice(first, first + step)
        towards_one = (llr[rows] < 0).astype(np.int8) - (llr[rows] > 0)
        excess[rows] = np.where(words[rows][:, code.sent_positions], -towards_one, towards_one).sum(axis=1)
    return excess


def mixture(sources: Sequence[Source], rng: np.random.Generator) -> Source:
    """Equal shares of all the sources, shuffled."""
    turns = count()

    def draw(frames: int) -> Frames:
        shares = np.bincount([next(turns) % len(sources) for _ in range(frames)])
        parts = [source(share) for source, share in zip(sources, shares.tolist(), strict=False) if share]
        order = rng.permutation(frames)
        return np.concatenate([llr for llr, _ in parts])[order], np.concatenate([sent for _, sent in parts])[
            order
        ]

    return draw
