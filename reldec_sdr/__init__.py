"""LDPC coding for software-defined radio, with decoding schedules learned by RELDEC."""

from importlib import import_module
from typing import TYPE_CHECKING

from reldec_sdr.version import __version__

if TYPE_CHECKING:
    from reldec_sdr import dvb, nr
    from reldec_sdr.codes import Code, Crc, code_names, load_code, make_code, save_code
    from reldec_sdr.decoding import Decoder, DecodeResult, make_decoder
    from reldec_sdr.dvb import Dvbs2Receiver, find_carriers
    from reldec_sdr.link.packets import PacketReceiver, PacketTransmitter, ReceivedPacket
    from reldec_sdr.link.receiver import LinkReceiver, ReceivedFrames
    from reldec_sdr.link.transmitter import LinkTransmitter
    from reldec_sdr.modem.calibration import Calibrator, calibrate
    from reldec_sdr.modem.channel_table import ChannelTable, load_channel_table
    from reldec_sdr.modem.constellations import Constellation
    from reldec_sdr.modem.demapper import AdaptiveDemapper
    from reldec_sdr.modem.estimation import ChannelEstimate, estimate_channel
    from reldec_sdr.modem.pilots import FrameFormat
    from reldec_sdr.policy import AllZeroOnlyWarning, Policy, default_policy, load_policy, make_policy
    from reldec_sdr.simulation import (
        RequiredSnr,
        SimulationResult,
        load_results,
        plot_results,
        required_snr,
        save_results,
        simulate,
    )
    from reldec_sdr.training import (
        Gain,
        LostFrames,
        adapt,
        count_lost_frames,
        make_clusters,
        measure_gain,
        train,
    )

# Each name is loaded from its module on first use, so that a command starts at once.
_EXPORTS = {
    "codes": ["Code", "Crc", "code_names", "load_code", "make_code", "save_code"],
    "decoding": ["Decoder", "DecodeResult", "make_decoder"],
    "dvb": ["Dvbs2Receiver", "find_carriers"],
    "link.packets": ["PacketReceiver", "PacketTransmitter", "ReceivedPacket"],
    "link.receiver": ["LinkReceiver", "ReceivedFrames"],
    "link.transmitter": ["LinkTransmitter"],
    "modem.calibration": ["Calibrator", "calibrate"],
    "modem.channel_table": ["ChannelTable", "load_channel_table"],
    "modem.constellations": ["Constellation"],
    "modem.demapper": ["AdaptiveDemapper"],
    "modem.estimation": ["ChannelEstimate", "estimate_channel"],
    "modem.pilots": ["FrameFormat"],
    "policy": ["AllZeroOnlyWarning", "Policy", "default_policy", "load_policy", "make_policy"],
    "simulation": [
        "RequiredSnr",
        "SimulationResult",
        "load_results",
        "plot_results",
        "required_snr",
        "save_results",
        "simulate",
    ],
    "training": [
        "Gain",
        "LostFrames",
        "adapt",
        "count_lost_frames",
        "make_clusters",
        "measure_gain",
        "train",
    ],
}
_PACKAGES = ("channel", "codes", "decoding", "link", "modem", "policy", "simulation", "training")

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
    "PacketReceiver",
    "PacketTransmitter",
    "Policy",
    "ReceivedFrames",
    "ReceivedPacket",
    "RequiredSnr",
    "SimulationResult",
    "__version__",
    "adapt",
    "calibrate",
    "code_names",
    "count_lost_frames",
    "default_policy",
    "dvb",
    "estimate_channel",
    "find_carriers",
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
    "required_snr",
    "save_code",
    "save_results",
    "simulate",
    "train",
]

if not TYPE_CHECKING:  # A checker that saw __getattr__ would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:  # so that a path such as rs.channel.awgn needs no import of its own
            for module in _EXPORTS:
                import_module(f"{__name__}.{module}")
        if name in ("dvb", "nr", *_PACKAGES):
            return import_module(f"{__name__}.{name}")
        for module, names in _EXPORTS.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
