"""RELDEC, AM-RELDEC, online adaptation and clustering."""

from reldec_sdr.training.api import METHODS, adapt, train
from reldec_sdr.training.clustering import CLUSTERINGS, make_clusters
from reldec_sdr.training.gain import Gain, measure_gain
from reldec_sdr.training.losses import LostFrames, count_lost_frames

__all__ = [
    "CLUSTERINGS",
    "METHODS",
    "Gain",
    "LostFrames",
    "adapt",
    "count_lost_frames",
    "make_clusters",
    "measure_gain",
    "train",
]
