"""The two ends of a radio link, each a chain of blocks."""

import numpy as np
from gnuradio import filter as filters
from gnuradio import gr

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.stream_decoder import reldec_decoder
from reldec_sdr.blocks.radio.bursts import burst_encoder, burst_marker
from reldec_sdr.blocks.radio.pilots import pilot_demapper, pilot_framer, pilot_snr_estimator
from reldec_sdr.blocks.radio.synchroniser import frame_synchroniser
from reldec_sdr.codes import Crc
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format
from reldec_sdr.policy import Policy

_PULSE_SYMBOLS = 12
# With GNU Radio's usual buffers, calls to a Python block at the sample rate cost more than the filter.
_BUFFER_SAMPLES = 2**17


def _pulse(samples_per_symbol: int, rolloff: float) -> np.ndarray:
    """Root-raised-cosine taps of unit energy."""
    if require_integer("samples_per_symbol", samples_per_symbol, 2, 256) % 2:
        raise ValueError(f"samples_per_symbol must be even, not {samples_per_symbol}")
    rolloff = require_number("rolloff", rolloff, 0.2, 0.5)
    length = _PULSE_SYMBOLS * int(samples_per_symbol) + 1
    taps = np.array(filters.firdes.root_raised_cosine(1, samples_per_symbol, 1, rolloff, length))
    return taps / np.linalg.norm(taps)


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
        taps = _pulse(samples_per_symbol, rolloff)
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
    """Baseband samples in; the decoded bits of each frame found out, tagged as by each block inside.

    It filters, synchronises, estimates, demaps and decodes. The message ports `snr`, `symbols` and `policy`
    and the arguments are those of the blocks that do so, which are its attributes.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 4,
        rolloff: float = 0.35,
        max_frequency_offset: float = 0.02,
        smoothing: float = 0.0,
        policy: Policy | PathLike | None = None,
        profile: str = "auto",
        max_iterations: int = 50,
        crc: Crc | str | None = None,
        calibrate: bool = True,
        rule: str | None = None,
        drop_invalid: bool = False,
    ) -> None:
        taps = _pulse(samples_per_symbol, rolloff)
        super().__init__("link_receiver", _one_port(gr.sizeof_gr_complex), _one_port(gr.sizeof_char))
        decimation = int(samples_per_symbol) // 2
        self.matched_filter = filters.fir_filter_ccf(decimation, taps.tolist())
        # Each end's filter delays by half a pulse. Less both, a frame's rx_time answers to its tx_time.
        self.synchroniser = frame_synchroniser(frame, 2, max_frequency_offset, decimation, _PULSE_SYMBOLS)
        self.estimator = pilot_snr_estimator(frame, smoothing)
        self.demapper = pilot_demapper(frame)
        self.decoder = reldec_decoder(
            frame.code,
            policy,
            profile,
            max_iterations,
            crc=crc,
            calibrate=calibrate,
            rule=rule,
            drop_invalid=drop_invalid,
        )
        self.connect(
            self, self.matched_filter, self.synchroniser, self.estimator, self.demapper, self.decoder, self
        )
        for block, port in ((self.estimator, "snr"), (self.demapper, "symbols")):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)
        self.message_port_register_hier_in("policy")
        self.msg_connect(self, "policy", self.decoder, "policy")
