"""Making new codes: progressive edge growth, and quasi-cyclic lifting."""

from reldec_sdr.codes.construction.make import make_code

__all__ = ["make_code"]
