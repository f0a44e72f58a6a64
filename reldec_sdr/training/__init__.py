"""RELDEC, AM-RELDEC, online adaptation and clustering."""

from reldec_sdr.training.api import METHODS, adapt, train
from reldec_sdr.training.clustering import CLUSTERINGS, make_clusters
from reldec_sdr.training.gain import Gain, measure_gain

__all__ = ["CLUSTERINGS", "METHODS", "Gain", "adapt", "make_clusters", "measure_gain", "train"]
