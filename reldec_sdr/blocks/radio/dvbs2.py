"""The block that adapts a Dvbs2Receiver to a flowgraph."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway import pdus, tags
from reldec_sdr.blocks.gateway.base import WORK_DONE, Block, Buffers, signature
from reldec_sdr.dvb import BasebandFrame, Dvbs2Receiver, Received, Status
from reldec_sdr.dvb.receiver import MAX_FREQUENCY_OFFSET, RETRIES
from reldec_sdr.dvb.transport import PACKET_BYTES
from reldec_sdr.dvb.wording import CarrierNews
from reldec_sdr.modem.channel_table import ChannelTable

_SAMPLES_PER_CALL = 2**18  # at most, so that packets and status come out steadily
_QUEUED_SAMPLES = 2**21  # 0.7 s at 3 MS/s, so that a frame's retries do not overflow the radio
_BUFFERED_PACKETS = 2**10  # over twenty of the largest frames
_PLOT_SECONDS, _PLOTTED_FRAMES = 0.05, 200
_POLL_SECONDS = 0.01  # samples gather meanwhile, so that calls are few
_PORTS = ("frames", "status", "snr", "symbols", "snr_plot")


def _dictionary(values: dict[str, Any]) -> Any:
    return pmt.to_pmt({name: value for name, value in values.items() if value is not None})


class dvbs2_packets(Block):
    """Samples in from the stock block `queue`, whole packets out."""

    def __init__(self, make_receiver: Callable[..., Dvbs2Receiver], queue: Any) -> None:
        super().__init__(signature([np.complex64]), signature([np.uint8]))
        self._make_receiver = partial(make_receiver, report=self.logger.warn)
        self.receiver, self._queue, self._end_was_seen = self._make_receiver(), queue, False
        self._ready = np.zeros(0, np.uint8)
        self._ports = {name: self.add_message_output(name) for name in _PORTS}
        self._history: deque[float] = deque(maxlen=_PLOTTED_FRAMES)
        self._next_plot, self._was_locked = 0.0, False
        self._news = CarrierNews()
        self.set_output_multiple(PACKET_BYTES)
        self.set_min_output_buffer(0, _BUFFERED_PACKETS * PACKET_BYTES)

    def start(self) -> bool:
        if self.receiver.has_ended and not len(self._ready):
            self.receiver, self._end_was_seen = self._make_receiver(), False
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The scheduler would end a block that asks for more than is left, with the last frame still inside.
        return [0]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        if not len(self._ready):
            if self.receiver.has_ended:
                return WORK_DONE
            self._publish(self._receive(inputs[0][:_SAMPLES_PER_CALL]))
        count = min(len(self._ready), len(outputs[0]) // PACKET_BYTES * PACKET_BYTES)
        outputs[0][:count], self._ready = self._ready[:count], self._ready[count:]
        return count

    def _receive(self, samples: Any) -> Received:
        if len(samples):
            received = self.receiver.push(samples)
            self.consume_each(len(samples))
            return received
        received = self.receiver.wait()
        if received.frames or len(received.packets):
            return received
        if not self._end_was_seen:
            # The call that first sees the end may have been handed its input before the last samples came.
            self._end_was_seen = self._queue.detail().done()
            time.sleep(_POLL_SECONDS)
            return received
        received, status = self.receiver.flush(), self.receiver.status
        if not (status.packets or (status.valid_frames and self._ports["frames"].is_connected)):
            self.logger.warn(self.receiver.diagnose())
        return received

    def _publish(self, received: Received) -> None:
        self._ready, status = received.packets.ravel(), self.receiver.status
        if len(self._ready):
            measured = (tags.ESN0_DB, status.esn0_db), (tags.FREQUENCY_OFFSET, status.frequency_offset)
            for key, value in measured:
                self.gateway.add_item_tag(0, self.nitems_written(0), key, pmt.from_double(value))
        if (received.frames or status.locked != self._was_locked) and self._ports["status"].is_connected:
            values = {field.name: getattr(status, field.name) for field in fields(status)}
            self._ports["status"].publish(_dictionary(values | {"mode": status.mode and str(status.mode)}))
        self._was_locked = status.locked
        if text := self._news.of(received, status):
            self.logger.info(text)
        for frame in received.frames:
            self._publish_frame(frame)
        if received.frames and time.monotonic() > self._next_plot:
            self._next_plot = time.monotonic() + _PLOT_SECONDS
            self._plot("symbols", received.frames[-1].some_data_symbols())
            history = np.array(self._history, np.float32)
            self._plot("snr_plot", np.pad(history, (_PLOTTED_FRAMES - len(history), 0), "edge"))

    def _publish_frame(self, frame: BasebandFrame) -> None:
        self._history.append(frame.esn0_db)
        if self._ports["snr"].is_connected:
            self._ports["snr"].publish(pmt.cons(tags.ESN0_DB, pmt.from_double(frame.esn0_db)))
        if frame.valid and self._ports["frames"].is_connected:
            values = {"mode": str(frame.mode), "esn0_db": frame.esn0_db, "iterations": frame.iterations}
            if frame.header:
                values |= {"kind": frame.header.kind, "stream": frame.header.stream}
            self._ports["frames"].publish(pdus.make(_dictionary(values), np.frombuffer(frame.data, np.uint8)))

    def _plot(self, port: str, values: Any) -> None:
        if self._ports[port].is_connected:
            self._ports[port].publish(pdus.make(pmt.make_dict(), values))


class dvbs2_receiver(gr.hier_block2):
    """Baseband samples in; the bytes of an MPEG transport stream out, which need not be connected.

    The arguments are those of `Dvbs2Receiver`, and a negative `stream` is None, as is a rate, a roll-off or a
    root code of 0. The packets carry the tags `esn0_db` and `frequency_offset`. The message ports are:
        frames: a PDU of each valid baseband frame, with its 10-byte header.
        status: a dictionary of the fields of `Status`, after new frames and when the lock changes.
        snr: each frame's Es/N0 in dB, as a pair.
        symbols, snr_plot: PDUs for a constellation sink and for a time sink.
    """

    def __init__(
        self,
        samples_per_symbol: float | None = None,
        rolloff: float | None = None,
        gold_code: int = 0,
        stream: int | None = None,
        bad_packets: str = "drop",
        max_iterations: int = 50,
        threads: int = 1,
        max_frequency_offset: float = MAX_FREQUENCY_OFFSET,
        table: ChannelTable | PathLike | None = None,
        adapt: bool = True,
        retries: int = RETRIES,
        sample_rate: float | None = None,
        offset: float | None = None,
        search: bool = True,
        root_code: int | None = None,
    ) -> None:
        super().__init__(
            "dvbs2_receiver", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(1, 1, 1)
        )
        # A block cannot size the buffer that it reads, so a stock one before it holds the samples.
        queue = stock.copy(gr.sizeof_gr_complex)
        queue.set_min_output_buffer(0, _QUEUED_SAMPLES)
        make_receiver = partial(
            Dvbs2Receiver,
            samples_per_symbol or None,
            rolloff or None,
            sample_rate=sample_rate or None,
            offset=offset,
            search=search,
            gold_code=gold_code,
            root_code=root_code or None,
            stream=None if isinstance(stream, int) and stream < 0 else stream,
            bad_packets=bad_packets,
            max_iterations=max_iterations,
            threads=threads,
            max_frequency_offset=max_frequency_offset,
            table=table or None,
            adapt=adapt,
            retries=retries,
        )
        self.block = dvbs2_packets(make_receiver, queue)
        self.connect(self, queue, self.block, self)
        self.connect(self.block, stock.null_sink(gr.sizeof_char))
        for port in _PORTS:
            self.message_port_register_hier_out(port)
            self.msg_connect(self.block, port, self, port)

    @property
    def receiver(self) -> Dvbs2Receiver:
        return self.block.receiver

    @property
    def status(self) -> Status:
        return self.block.receiver.status

    def describe(self, symbol_rate: float | None = None) -> str:
        """The status in one line, for a Function Probe."""
        return self.status.describe(symbol_rate)
