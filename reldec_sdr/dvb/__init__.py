"""DVB-S2 and S2X (EN 302 307): modes, BCH codes, and a receiver from samples to transport stream."""

from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.bch import Bch
from reldec_sdr.dvb.modes import MODES, S2X_MODES, Mode
from reldec_sdr.dvb.receiver import Dvbs2Receiver
from reldec_sdr.dvb.reports import BasebandFrame, Received, Status
from reldec_sdr.dvb.scanning import FoundCarrier, find_carriers

__all__ = [
    "MODES",
    "S2X_MODES",
    "BasebandFrame",
    "BasebandHeader",
    "Bch",
    "Dvbs2Receiver",
    "FoundCarrier",
    "Mode",
    "Received",
    "Status",
    "find_carriers",
]
