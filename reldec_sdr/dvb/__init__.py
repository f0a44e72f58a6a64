"""DVB-S2 (EN 302 307-1): its modes, its BCH codes, and a receiver from samples to transport stream."""

from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.bch import Bch
from reldec_sdr.dvb.modes import MODES, Mode
from reldec_sdr.dvb.receiver import Dvbs2Receiver
from reldec_sdr.dvb.reports import BasebandFrame, Received, Status

__all__ = ["MODES", "BasebandFrame", "BasebandHeader", "Bch", "Dvbs2Receiver", "Mode", "Received", "Status"]
