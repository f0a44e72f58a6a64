"""A channel table fitted to a recording of the link."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from reldec_sdr.link.receiver import LinkReceiver, ReceivedFrames
from reldec_sdr.modem.channel_table import ChannelTable, load_channel_table
from reldec_sdr.modem.demapper import AdaptiveDemapper

_FRAMES_A_STEP = 8


def fit_channel_table(receiver: LinkReceiver, pieces: Iterable[ArrayLike]) -> ChannelTable:
    """The shipped table, adapted to all the frames that `receiver` finds in these pieces of a recording.

    The receiver's decoder must have no CRC.
    """
    frame = receiver.frame
    learner, found, decoded = AdaptiveDemapper(frame, memory=None), 0, 0
    for frames in _frames_in(receiver, pieces):
        noise = frames.noise_variance / np.abs(frames.gain) ** 2
        learner.learn(frames.symbols, 1, noise, frame.code.encode(frames.bits), frames.valid)
        found, decoded = found + len(frames), decoded + int(frames.valid.sum())
    advice = "check the code, the modulation and the samples per symbol"
    if not found:
        raise ValueError(f"the recording holds no frame of {frame!r}; {advice}")
    if not decoded:
        warnings.warn(
            f"none of {found} frames decoded, so only pilots were learned from; {advice}", stacklevel=2
        )
    source = {"method": "recording", "code": frame.code.name, "modulation": frame.modulation}
    return ChannelTable(
        load_channel_table(learner.table).weights, {**source, "frames": found, "decoded": decoded}
    )


def _frames_in(receiver: LinkReceiver, pieces: Iterable[ArrayLike]) -> Iterator[ReceivedFrames]:
    for piece in pieces:
        frames = receiver.push(piece)
        for first in range(0, len(frames), _FRAMES_A_STEP):
            yield frames[first : first + _FRAMES_A_STEP]
    yield receiver.flush()
