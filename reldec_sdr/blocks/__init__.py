"""GNU Radio blocks. Bits travel one to a byte; soft bits are floats, by default positive for bit 1."""

from reldec_sdr.blocks import availability  # noqa: F401  (first, so that its ImportError is the one seen)
from reldec_sdr.blocks.coding.adapter import am_reldec_adapter
from reldec_sdr.blocks.coding.packets import ldpc_pdu_encoder, reldec_pdu_decoder
from reldec_sdr.blocks.coding.stream_decoder import reldec_decoder
from reldec_sdr.blocks.coding.stream_encoder import ldpc_encoder
from reldec_sdr.blocks.coding.transport_blocks import nr_pdu_decoder, nr_pdu_encoder
from reldec_sdr.blocks.meters.counter import error_counter
from reldec_sdr.blocks.meters.meter import tag_meter
from reldec_sdr.blocks.radio.devices import radio_sink, radio_source
from reldec_sdr.blocks.radio.dvbs2 import dvbs2_receiver
from reldec_sdr.blocks.radio.link import link_receiver, link_transmitter
from reldec_sdr.blocks.radio.packet_link import packet_receiver, packet_transmitter
from reldec_sdr.blocks.radio.pilots import pilot_demapper, pilot_framer, pilot_snr_estimator
from reldec_sdr.blocks.radio.sync_words import soft_deframer, sync_framer
from reldec_sdr.blocks.radio.synchroniser import frame_synchroniser
from reldec_sdr.blocks.storage.files import file_frame_sink, file_frame_source
from reldec_sdr.blocks.storage.recordings import sigmf_sink, sigmf_source

__all__ = [
    "am_reldec_adapter",
    "dvbs2_receiver",
    "error_counter",
    "file_frame_sink",
    "file_frame_source",
    "frame_synchroniser",
    "ldpc_encoder",
    "ldpc_pdu_encoder",
    "link_receiver",
    "link_transmitter",
    "nr_pdu_decoder",
    "nr_pdu_encoder",
    "packet_receiver",
    "packet_transmitter",
    "pilot_demapper",
    "pilot_framer",
    "pilot_snr_estimator",
    "radio_sink",
    "radio_source",
    "reldec_decoder",
    "reldec_pdu_decoder",
    "sigmf_sink",
    "sigmf_source",
    "soft_deframer",
    "sync_framer",
    "tag_meter",
]
