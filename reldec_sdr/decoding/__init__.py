"""`Decoder`: picks a schedule, a check rule and a kernel."""

from reldec_sdr.decoding.decoder import Decoder, make_decoder
from reldec_sdr.decoding.result import DecodeResult
from reldec_sdr.decoding.settings import DECODERS, PROFILES, RULES, SCHEDULES, STOPS

__all__ = ["DECODERS", "PROFILES", "RULES", "SCHEDULES", "STOPS", "DecodeResult", "Decoder", "make_decoder"]
