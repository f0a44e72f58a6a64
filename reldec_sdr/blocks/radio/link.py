"""The two ends of a radio link."""

import numpy as np
from gnuradio import blocks as stock
from gnuradio import filter as filters
from gnuradio import gr

from reldec_sdr.arguments import require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.decoder_options import choose_decoder
from reldec_sdr.blocks.radio.bursts import burst_encoder, burst_marker
from reldec_sdr.blocks.radio.frame_receiver import MatchedFilter, frame_receiver
from reldec_sdr.blocks.radio.pilots import pilot_framer
from reldec_sdr.codes import Crc
from reldec_sdr.link.receiver import RETRIES, LinkReceiver
from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format
from reldec_sdr.modem.pulses import link_pulse
from reldec_sdr.policy import Policy

# With GNU Radio's usual buffers, calls to a Python block at the sample rate cost more than the filter.
_BUFFER_SAMPLES = 2**17
_QUEUED_SAMPLES = 2**20


def _one_port(item_size: int) -> gr.io_signature:
    return gr.io_signature(1, 1, item_size)


class link_transmitter(gr.hier_block2):
    """Bits in, one to a byte; baseband samples out. It encodes, frames and shapes the pulses.

    The burst tags `packet_len`, `tx_sob`, `tx_eob` and `tx_time` leave in samples, around whole frames.

    Args:
        samples_per_symbol: an even number.
        rolloff: of the root-raised-cosine pulse, from 0.2 to 0.5.
        gap: symbols of silence after each frame. With fewer than 32, the last frame of a finite stream
            stays in the filters. With fewer than 12, the end of a burst cuts off its last pulses.
        amplitude: the RMS of the samples within a frame. Peaks reach about 1.6 times this.
        crc: as for `ldpc_encoder`.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 4,
        rolloff: float = 0.35,
        gap: int = 32,
        amplitude: float = 0.5,
        crc: Crc | str | None = None,
    ) -> None:
        taps = link_pulse(samples_per_symbol, rolloff)
        taps *= require_number("amplitude", amplitude, 0) * np.sqrt(samples_per_symbol)
        super().__init__("link_transmitter", _one_port(gr.sizeof_char), _one_port(gr.sizeof_gr_complex))
        self.encoder = burst_encoder(require_frame_format(frame).code, crc)
        self.framer = pilot_framer(frame, gap)
        self.shaper = filters.interp_fir_filter_ccf(int(samples_per_symbol), taps.tolist())
        self.marker = burst_marker(int(samples_per_symbol))
        for block in (self.shaper, self.marker):
            block.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self.connect(self, self.encoder, self.framer, self.shaper, self.marker, self)


class link_receiver(gr.hier_block2):
    """Baseband samples in; the decoded bits of each frame found out. It runs a `LinkReceiver`.

    A frame's first bit is tagged `frame_start`, `frequency_offset`, `channel_gain`, `noise_variance`,
    `esn0_db`, `valid`, `iterations`, `messages` and perhaps `rescued`, and as by `frame_synchroniser` with
    the stream's own tags and `rx_time`. The message ports `snr`, `symbols` and `policy` are those of
    `pilot_snr_estimator`, `pilot_demapper` and `reldec_decoder`.

    Args:
        policy, profile, max_iterations, crc, rule, drop_invalid: as for `reldec_decoder`. The others are
            those of `LinkReceiver`.

    Attributes:
        receiver: the LinkReceiver.
        synchroniser, estimator, demapper, decoder: all name the block that runs it, which has their totals
            and `set_policy`.
        matched_filter: has `taps` and `set_taps`.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 4,
        rolloff: float = 0.35,
        max_frequency_offset: float = 0.5,
        smoothing: float = 0.0,
        policy: Policy | PathLike | None = None,
        profile: str = "auto",
        max_iterations: int = 50,
        crc: Crc | str | None = None,
        calibrate: bool = True,
        rule: str | None = None,
        drop_invalid: bool = False,
        table: ChannelTable | PathLike | None = None,
        adapt: bool = True,
        retries: int = RETRIES,
    ) -> None:
        taps = link_pulse(samples_per_symbol, rolloff)
        super().__init__("link_receiver", _one_port(gr.sizeof_gr_complex), _one_port(gr.sizeof_char))
        options = {"policy": policy, "max_iterations": max_iterations, "crc": crc, "rule": rule}
        self.receiver = LinkReceiver(
            frame,
            samples_per_symbol,
            rolloff,
            max_frequency_offset,
            choose_decoder(require_frame_format(frame).code, profile, **options),
            table=table or None,
            adapt=adapt,
            retries=retries,
            smoothing=smoothing,
            calibrate=calibrate,
            report=lambda text: self.decoder.logger.warn(text),
        )
        self.decoder: frame_receiver = frame_receiver(self.receiver, drop_invalid)
        self.synchroniser = self.estimator = self.demapper = self.decoder
        # A block cannot size the buffer that it reads, so a stock one before it holds the samples.
        queue = stock.copy(gr.sizeof_gr_complex)
        queue.set_min_output_buffer(0, _QUEUED_SAMPLES)
        self.matched_filter = MatchedFilter(self.decoder, queue, taps)
        self.connect(self, queue, self.decoder, self)
        for port in ("snr", "symbols"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self.decoder, port, self, port)
        self.message_port_register_hier_in("policy")
        self.msg_connect(self, "policy", self.decoder, "policy")
