"""The released path of `modem.modulation`."""

from reldec_sdr.modem.modulation import BITS_PER_SYMBOL, bits_per_symbol, demodulate, modulate

__all__ = ["BITS_PER_SYMBOL", "bits_per_symbol", "demodulate", "modulate"]
