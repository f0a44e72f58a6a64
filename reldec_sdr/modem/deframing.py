"""The path that the deframer was released under."""

from reldec_sdr.framing.deframing import Deframer
from reldec_sdr.framing.deframing import MarkedFrame as Frame

__all__ = ["Deframer", "Frame"]
