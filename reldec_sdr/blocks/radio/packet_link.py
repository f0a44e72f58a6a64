"""The two ends of a radio link for packets."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr
from numpy.typing import NDArray

from reldec_sdr.blocks.coding.decoder_options import choose_decoder
from reldec_sdr.blocks.gateway import pdus, tags
from reldec_sdr.blocks.gateway.base import WORK_DONE, Block, Buffers, signature
from reldec_sdr.blocks.radio import bursts
from reldec_sdr.blocks.radio.stream_tags import StreamTags
from reldec_sdr.link.packet_frames import require_payload
from reldec_sdr.link.packets import PacketReceiver, PacketTransmitter, ReceivedPacket, is_too_many
from reldec_sdr.link.receiver import RETRIES
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format
from reldec_sdr.modem.pulses import PULSE_SYMBOLS

_BUFFER_SAMPLES = 2**17  # hides the cost of a call
_QUEUED_SAMPLES = 2**20  # outlast a frame that is slow to decode
_SYMBOLS_PER_CALL = 2**15  # more would delay stop() while frames fail
_IDLE_SECONDS = 0.002  # between two looks for a packet, and so the longest that one waits
_SAMPLE = pmt.intern("sample")


class packet_transmitter(Block):
    """PDUs of 1 to 65,535 bytes on the port `in`; a burst of samples for each, at once.

    A burst is tagged `packet_len`, `tx_sob` and `tx_eob`, and `tx_time` if the PDU's metadata has one.

    Args:
        fill: send zeros between bursts, for a radio or a channel that needs an unbroken stream. The others
            are those of `PacketTransmitter`.

    Attributes:
        packets: those sent so far.
        dropped_packets: those that came while too many were waiting. A receiver counts them as lost.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 4,
        rolloff: float = 0.35,
        gap: int = 32,
        amplitude: float = 0.5,
        repeats: int = 1,
        fill: bool = False,
    ) -> None:
        self._transmitter = PacketTransmitter(frame, samples_per_symbol, rolloff, gap, amplitude, repeats)
        super().__init__(None, signature([np.complex64]))
        self._fill, self._has_ended, self._waiting_bytes = fill, False, 0
        self._waiting: deque[tuple[Any, bytes]] = deque()
        self._pieces: Iterator[NDArray[np.complex64]] = iter(())
        self._piece, self._left = np.zeros(0, np.complex64), 0
        self.add_message_input("in", self._take)
        if not fill:  # Zeros in a long buffer would only delay the next packet.
            self.set_min_output_buffer(0, _BUFFER_SAMPLES)

    @property
    def packets(self) -> int:
        return self._transmitter.packets

    @property
    def dropped_packets(self) -> int:
        return self._transmitter.dropped_packets

    def start(self) -> bool:
        self._has_ended = False
        return super().start()

    def stop(self) -> bool:
        if self.dropped_packets or self._waiting:
            self.logger.info(
                f"{self.packets} packets sent, {self.dropped_packets} dropped, {len(self._waiting)} waiting"
            )
        return super().stop()

    def system_handler(self, notice: Any) -> None:
        # The scheduler would end the block at once, and cut off the bursts that wait.
        self._has_ended = True

    def _take(self, message: Any) -> None:
        metadata, values = pdus.read_bytes(message)
        payload = require_payload(values)
        if is_too_many(len(self._waiting) + 1, self._waiting_bytes + len(payload)):
            if not self.dropped_packets:
                self.logger.warn("packets come faster than the link sends them, so some are dropped")
            self._transmitter.dropped_packets += 1
        else:
            self._waiting.append((metadata, payload))
            self._waiting_bytes += len(payload)

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        out, done = outputs[0], 0
        while done < len(out) and (self._left or self._waiting):
            if not self._left:
                self._begin_burst(self.nitems_written(0) + done)
            if not len(self._piece):
                self._piece = next(self._pieces)
            count = min(len(self._piece), len(out) - done)
            out[done : done + count], self._piece = self._piece[:count], self._piece[count:]
            done, self._left = done + count, self._left - count
            if not self._left:
                self.add_item_tag(0, self.nitems_written(0) + done - 1, pmt.intern(bursts.END), pmt.PMT_T)
        return done or self._idle(out)

    def _idle(self, out: NDArray[np.complex64]) -> int:
        if self._has_ended:
            return WORK_DONE
        if self._fill:
            out[:] = 0
            return len(out)
        time.sleep(_IDLE_SECONDS)  # The scheduler calls a source again at once.
        return 0

    def _begin_burst(self, place: int) -> None:
        metadata, payload = self._waiting.popleft()
        self._waiting_bytes -= len(payload)
        self._left, self._pieces = self._transmitter.burst(payload)
        self.add_item_tag(0, place, pmt.intern(bursts.LENGTH), pmt.from_long(self._left))
        self.add_item_tag(0, place, pmt.intern(bursts.START), pmt.PMT_T)
        if pmt.dict_has_key(metadata, key := pmt.intern(bursts.TIME)):
            self.add_item_tag(0, place, key, pmt.dict_ref(metadata, key, pmt.PMT_NIL))


class packet_sink(Block):
    """The block inside `packet_receiver`."""

    def __init__(self, make_receiver: Callable[..., PacketReceiver]) -> None:
        super().__init__(signature([np.complex64]))
        self.receiver = make_receiver(report=self.logger.warn)
        self._rate = rate = self.receiver.link.samples_per_symbol
        frame_samples = self.receiver.link.frame.symbols * rate
        self._stream_tags = StreamTags(self.logger.warn, frame_samples, rate, PULSE_SYMBOLS * rate)
        self._out, self._samples_read = self.add_message_output("out"), 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        samples, first = inputs[0][: int(_SYMBOLS_PER_CALL * self._rate)], self.nitems_read(0)
        for tag in self.get_tags_in_range(0, first, first + len(samples)):
            self._stream_tags.take(self._samples_read + tag.offset - first, tag)
        for packet in self.receiver.push(samples):
            self._publish(packet)
        self._samples_read += len(samples)
        self.consume_each(len(samples))
        return 0

    def stop(self) -> bool:
        if self.gateway.detail().done():  # false if the graph was only stopped or locked
            for packet in self.receiver.flush():
                self._publish(packet)
        if self.receiver.lost_packets:
            self.logger.info(f"{self.receiver.packets} packets arrived, {self.receiver.lost_packets} lost")
        return super().stop()

    def _publish(self, packet: ReceivedPacket) -> None:
        # The stream's tags are placed as behind a causal matched filter, half a pulse late.
        carried = self._stream_tags.of_frame(packet.start + PULSE_SYMBOLS / 2 * self._rate)
        metadata = pmt.make_dict()
        for key, value in (
            *((pmt.intern(name), value) for name, value in carried.items()),
            (tags.ESN0_DB, pmt.from_double(packet.esn0_db)),
            (tags.FREQUENCY_OFFSET, pmt.from_double(packet.frequency_offset)),
            (_SAMPLE, pmt.from_double(packet.start)),
        ):
            metadata = pmt.dict_add(metadata, key, value)
        self._out.publish(pdus.make(metadata, np.frombuffer(packet.payload, np.uint8)))


class packet_receiver(gr.hier_block2):
    """Baseband samples in; each packet that arrives whole as a PDU on the port `out`.

    The metadata has `esn0_db`, `frequency_offset`, `sample` (the `start` of a ReceivedPacket), the stream's
    own tags, and `rx_time` if the stream has that and `rx_rate`. The arguments are as for `link_receiver`.

    Attributes:
        receiver: the PacketReceiver.
        packets, lost_packets: its totals. The log has them when the flowgraph stops, if any is lost.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: float = 4,
        rolloff: float = 0.35,
        max_frequency_offset: float = 0.5,
        profile: str = "auto",
        retries: int = RETRIES,
    ) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("packet_receiver", samples, gr.io_signature(0, 0, 0))
        decoder = choose_decoder(require_frame_format(frame).code, profile)
        self.sink = packet_sink(
            partial(
                PacketReceiver,
                frame,
                samples_per_symbol,
                rolloff,
                max_frequency_offset,
                decoder,
                retries=retries,
            )
        )
        self.receiver = self.sink.receiver
        # A block cannot size the buffer that it reads, so a stock one before it holds the samples.
        queue = stock.copy(gr.sizeof_gr_complex)
        queue.set_min_output_buffer(0, _QUEUED_SAMPLES)
        self.connect(self, queue, self.sink)
        self.message_port_register_hier_out("out")
        self.msg_connect(self.sink, "out", self, "out")

    @property
    def packets(self) -> int:
        return self.receiver.packets

    @property
    def lost_packets(self) -> int:
        return self.receiver.lost_packets
