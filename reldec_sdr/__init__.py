"""LDPC coding for software-defined radio, with decoding schedules learned by RELDEC."""

from reldec_sdr import dvb, nr
from reldec_sdr.codes import Code, Crc, code_names, load_code, make_code, save_code
from reldec_sdr.decoding import Decoder, DecodeResult, make_decoder
from reldec_sdr.dvb import Dvbs2Receiver
from reldec_sdr.link.receiver import LinkReceiver, ReceivedFrames
from reldec_sdr.link.transmitter import LinkTransmitter
from reldec_sdr.modem.calibration import Calibrator, calibrate
from reldec_sdr.modem.channel_table import ChannelTable, load_channel_table
from reldec_sdr.modem.constellations import Constellation
from reldec_sdr.modem.demapper import AdaptiveDemapper
from reldec_sdr.modem.estimation import ChannelEstimate, estimate_channel
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.policy import AllZeroOnlyWarning, Policy, default_policy, load_policy, make_policy
from reldec_sdr.simulation import SimulationResult, load_results, plot_results, save_results, simulate
from reldec_sdr.training import Gain, LostFrames, adapt, count_lost_frames, make_clusters, measure_gain, train
from reldec_sdr.version import __version__

__all__ = [
    "AdaptiveDemapper",
    "AllZeroOnlyWarning",
    "Calibrator",
    "ChannelEstimate",
    "ChannelTable",
    "Code",
    "Constellation",
    "Crc",
    "DecodeResult",
    "Decoder",
    "Dvbs2Receiver",
    "FrameFormat",
    "Gain",
    "LinkReceiver",
    "LinkTransmitter",
    "LostFrames",
    "Policy",
    "ReceivedFrames",
    "SimulationResult",
    "__version__",
    "adapt",
    "calibrate",
    "code_names",
    "count_lost_frames",
    "default_policy",
    "dvb",
    "estimate_channel",
    "load_channel_table",
    "load_code",
    "load_policy",
    "load_results",
    "make_clusters",
    "make_code",
    "make_decoder",
    "make_policy",
    "measure_gain",
    "nr",
    "plot_results",
    "save_code",
    "save_results",
    "simulate",
    "train",
]
