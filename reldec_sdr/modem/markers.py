"""The path that the markers and randomisers were released under."""

from reldec_sdr.framing.markers import RANDOMISERS, marker_bits, randomiser_bits

__all__ = ["RANDOMISERS", "marker_bits", "randomiser_bits"]
