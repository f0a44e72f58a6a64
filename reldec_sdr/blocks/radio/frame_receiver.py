"""The block inside `link_receiver`, which adapts a LinkReceiver to a flowgraph."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.decoder_options import policy_from_message
from reldec_sdr.blocks.gateway import pdus, tags
from reldec_sdr.blocks.gateway.base import Block, Buffers, signature
from reldec_sdr.blocks.gateway.bulk_tags import BulkTagger
from reldec_sdr.blocks.radio.stream_tags import StreamTags
from reldec_sdr.decoding import Decoder
from reldec_sdr.link.receiver import LinkReceiver, ReceivedFrames
from reldec_sdr.modem.pulses import PULSE_SYMBOLS
from reldec_sdr.policy import Policy

# A call that lasts longer than this delays messages and stop().
_SECONDS_PER_CALL = 0.05
_FEWEST_SYMBOLS_PER_CALL = 2**12  # enough to hide what a call costs
_MOST_SYMBOLS_PER_CALL = 2**17  # bounds the delay when decoding suddenly slows
_BUFFERED_BITS = 2**18  # so that one call can write many frames
_WHOLE_TAGS = [tags.FRAME_START, tags.VALID, tags.ITERATIONS, tags.MESSAGES]
_OWN_TAGS = {
    str(key) for key in (*_WHOLE_TAGS, tags.FREQUENCY_OFFSET, tags.GAIN, tags.NOISE_VARIANCE, tags.ESN0_DB)
}


class frame_receiver(Block):
    """Samples in, the bits of whole frames out.

    Attributes:
        frames, valid_frames, rescued_frames, iterations, messages, policy_swaps: totals so far.
        lost_frames: as in LinkReceiver. The log has the total when the flowgraph stops, unless it is 0.
        dropped_items: always 0, as frames cannot slip here.
    """

    def __init__(self, receiver: LinkReceiver, drop_invalid: bool) -> None:
        super().__init__(signature([np.complex64]), signature([np.uint8]))
        self.receiver, self.frame, self._drop_invalid = receiver, receiver.frame, drop_invalid
        self.frames = self.valid_frames = self.rescued_frames = self.iterations = self.messages = 0
        self.policy_swaps = self.lost_frames = self.dropped_items = self._samples_read = 0
        self.busy = threading.Lock()
        rate = receiver.samples_per_symbol
        self._stream_tags = StreamTags(
            self.logger.warn, self.frame.symbols * rate, rate, PULSE_SYMBOLS * rate
        )
        self._tagger = BulkTagger(self, _WHOLE_TAGS)
        self._found, self._symbols_per_call = receiver.push([]), _FEWEST_SYMBOLS_PER_CALL
        self._snr, self._symbols = self.add_message_output("snr"), self.add_message_output("symbols")
        self.add_message_input("policy", lambda message: self.set_policy(policy_from_message(message)))
        self.set_output_multiple(receiver.payload_bits)
        self.set_min_output_buffer(0, max(_BUFFERED_BITS, 2 * receiver.payload_bits))

    @property
    def decoder(self) -> Decoder:
        return self.receiver.decoder

    @decoder.setter
    def decoder(self, decoder: Decoder) -> None:
        self.receiver.decoder = decoder

    def set_policy(self, policy: Policy | PathLike) -> None:
        """Use this table from the next frame on. One that does not fit raises ValueError."""
        self.decoder = self.decoder.with_policy(policy)
        self.policy_swaps += 1

    def stop(self) -> bool:
        if self.lost_frames:
            self.logger.info(f"{self.valid_frames} frames decoded, {self.lost_frames} lost")
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for nothing lets the frames already found leave after the input has ended.
        return [0 if len(self._found) else 1]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        if not len(self._found):
            self._read(inputs[0][: int(self._symbols_per_call * self.receiver.samples_per_symbol)])
        if not len(self._found):
            return 0
        count = len(outputs[0]) // self.receiver.payload_bits
        leaving, self._found = self._found[:count], self._found[count:]
        outputs[0][: leaving.bits.size] = leaving.bits.ravel()
        self._tag(leaving)
        return leaving.bits.size

    def _read(self, samples: NDArray[np.complex64]) -> None:
        first, began = self.nitems_read(0), time.perf_counter()
        for tag in self.get_tags_in_range(0, first, first + len(samples)):
            self._stream_tags.take(self._samples_read + tag.offset - first, tag)
        with self.busy:
            found = self.receiver.push(samples)
        self._samples_read += len(samples)
        self.consume_each(len(samples))
        pace = len(samples) / self.receiver.samples_per_symbol / max(time.perf_counter() - began, 1e-6)
        affordable = int(pace * _SECONDS_PER_CALL)
        self._symbols_per_call = min(max(affordable, _FEWEST_SYMBOLS_PER_CALL), _MOST_SYMBOLS_PER_CALL)
        if len(found):
            self._report(found)
            self._found = found[found.valid] if self._drop_invalid else found

    def _report(self, found: ReceivedFrames) -> None:
        self.frames, self.valid_frames = self.receiver.frames, self.receiver.valid_frames
        self.lost_frames = self.receiver.lost_frames
        self.rescued_frames += int(np.count_nonzero(found.rescued))
        self.iterations += int(found.iterations.sum())
        self.messages += int(found.messages.sum())
        if self._snr.is_connected:
            for value in found.esn0_db.tolist():
                self._snr.publish(pmt.cons(tags.ESN0_DB, pmt.from_double(value)))
        if self._symbols.is_connected:
            self._symbols.publish(pdus.make(pmt.make_dict(), found.symbols[-1, self.frame.data_positions]))

    def _tag(self, frames: ReceivedFrames) -> None:
        steps = np.arange(len(frames), dtype=np.uint64) * np.uint64(self.receiver.payload_bits)
        offsets = np.uint64(self.nitems_written(0)) + steps
        self._tagger.write(
            [np.ones(len(frames), bool), frames.valid, frames.iterations, frames.messages], offsets
        )
        places, add = offsets.tolist(), self.gateway.add_item_tag
        for key, convert, values in (
            (tags.FREQUENCY_OFFSET, pmt.from_double, frames.frequency_offset),
            (tags.GAIN, pmt.from_complex, frames.gain),
            (tags.NOISE_VARIANCE, pmt.from_double, frames.noise_variance),
            (tags.ESN0_DB, pmt.from_double, frames.esn0_db),
        ):
            for place, value in zip(places, map(convert, values.tolist()), strict=True):
                add(0, place, key, value)
        for place in offsets[frames.rescued].tolist():
            add(0, place, tags.RESCUED, pmt.PMT_T)
        if self._stream_tags.has_any:
            # The stream's tags are placed as behind a causal matched filter, half a pulse late.
            starts = frames.start + PULSE_SYMBOLS / 2 * self.receiver.samples_per_symbol
            for place, start in zip(places, starts.tolist(), strict=True):
                for name, value in self._stream_tags.of_frame(start).items():
                    if name not in _OWN_TAGS:
                        add(0, place, pmt.intern(name), value)


class MatchedFilter:
    """The receiver's filter, with the methods of a stock one. Others go to the block that queues samples."""

    def __init__(self, block: frame_receiver, first_block: Any, taps: NDArray[np.float64]) -> None:
        self._block, self._first_block, self._taps = block, first_block, taps

    def __getattr__(self, name: str) -> Any:
        return getattr(self._first_block, name)

    def taps(self) -> list[float]:
        return list(self._taps.tolist())

    def set_taps(self, taps: Sequence[float]) -> None:
        """At the input's rate. Their middle 12 symbols are used."""
        values, rate = np.array(taps, np.float64), self._block.receiver.samples_per_symbol
        if values.ndim != 1 or not np.isfinite(values).all() or not values.any():
            raise ValueError("taps must be one row of finite numbers, not all 0")
        places, pulse = (len(values) - 1) / 2 - np.arange(len(values)), values * np.sqrt(rate)
        with self._block.busy:
            self._block.receiver.finder.set_pulse(lambda t: np.sinc(t[..., None] * rate - places) @ pulse)
        self._taps = values
