"""The path that the deframer was released under."""

from reldec_sdr.framing.deframing import Deframer, Frame

__all__ = ["Deframer", "Frame"]
