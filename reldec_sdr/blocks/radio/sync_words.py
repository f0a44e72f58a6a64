"""The blocks that put a marker before each codeword, and find it again."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Block, Buffers, signature, soft_bit_type
from reldec_sdr.blocks.gateway.bit_frames import BitFrameBlock
from reldec_sdr.blocks.gateway.stream_end import EndWatcher
from reldec_sdr.blocks.radio.bursts import BURST_TAGS
from reldec_sdr.codes import Code, load_code
from reldec_sdr.framing.deframing import Deframer, MarkedFrame
from reldec_sdr.framing.markers import Framer, Marker

# Enough soft bits a call to hide what the call costs.
_ITEMS_PER_CALL = 2**17
_MAX_WAITING_TAGS = 1024
# These speak of places in another stream than the one that leaves here.
_STALE_TAGS = (tags.FRAME_START_NAME, "rx_time", *BURST_TAGS)


class sync_framer(BitFrameBlock):
    """Codewords of n bits in; the marker and those bits out.

    Args:
        code: a Code, a built-in name or a matrix file.
        marker: hex digits such as "1ACFFC1D", bytes, or bits.
        randomiser: None, "ccsds", "ccsds-17" or "ccsds-tc". It restarts after each marker.
        packed_in, packed_out: eight bits a byte, the highest first, instead of one.
        codewords: how many follow each marker. Codewords of zeros complete the last marker's.
    """

    def __init__(
        self,
        code: Code | PathLike,
        marker: Marker = "1ACFFC1D",
        randomiser: str | None = None,
        packed_in: bool = False,
        packed_out: bool = False,
        codewords: int = 1,
    ) -> None:
        code = load_code(code)
        framer = Framer(code.n, marker, randomiser, codewords)
        super().__init__(np.uint8, framer.bits_in, framer.bits_out, packed_in, packed_out, pad=codewords > 1)
        self.code, self._framer = code, framer

    def convert(self, frames: NDArray[Any], found: list[Any]) -> tuple[NDArray[np.uint8], None]:
        if frames.max() > 1:
            raise ValueError(f"got the byte {frames.max()}, but the input is one bit a byte; set packed_in")
        return self._framer.attach(frames), None


class soft_deframer(Block):
    """A stream of soft bits in; n floats out for each frame found, positive for bit 1.

    A frame is tagged `frame_start`, and gets the latest of each other tag that came since the frame before,
    but for `rx_time` and those of a transmitter's bursts, which would be wrong on it.
    A frame is zeros if the next marker has come with it, and shows that it may decode to a wrong word.
    With `wait`, each frame is held back for that marker, until it is overdue or the input ends.
    `input_type` is "float" or "int8". The other arguments are those of `Deframer`.

    Attributes:
        frames: frames found so far.
    """

    def __init__(
        self,
        code: Code | PathLike,
        marker: Marker = "1ACFFC1D",
        modulation: str = "bpsk",
        randomiser: str | None = None,
        input_type: str = "float",
        codewords: int = 1,
        wait: bool = False,
    ) -> None:
        deframer = Deframer(code, marker, modulation, randomiser, codewords)
        item = soft_bit_type(input_type)
        super().__init__(signature([item]), signature([np.float32]))
        self.code, self.frames, self._deframer = deframer.code, 0, deframer
        self._found: deque[MarkedFrame] = deque()
        self._waiting_tags: deque[tuple[int, Any]] = deque(maxlen=_MAX_WAITING_TAGS)
        self._pushed, self._wait, self._needs_flush = 0, wait, False
        # At the input's end, frames that wait for a marker or for the rest of their group must leave.
        self._end = EndWatcher(item) if wait or codewords > 1 else None
        self._with_watcher: Any = None
        self._is_watching_sign, self._positive_values = True, 0
        n = self.code.n
        batch = max(1, _ITEMS_PER_CALL // n)
        self.set_output_multiple(n)
        # With tags moved by hand, the scheduler uses this rate only to size the upstream block's buffer.
        self.set_relative_rate(1, batch)
        self.set_min_output_buffer(0, 2 * batch * n)

    def to_basic_block(self) -> Any:
        block = super().to_basic_block()
        if self._end is None:
            return block
        if self._with_watcher is None:
            self._with_watcher = self._end.beside(block, ())
        return self._with_watcher.to_basic_block()

    def release(self) -> None:
        if self._end is not None:
            self._end.release()
        super().release()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Frames that found no room must still leave when the input has ended.
        return [0 if self._found or self._needs_flush else 1]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self._found:
            if len(inputs[0]):
                self._search(inputs[0][:_ITEMS_PER_CALL])
            elif self._end is not None and self._end.nothing_follows():
                self._found += self._deframer.flush()
                self._pushed, self._needs_flush = self._pushed + self._deframer.period, False
        n, written = self.code.n, self.nitems_written(0)
        size = min(len(self._found), len(outputs[0]) // n) * n
        for first in range(0, size, n):
            frame = self._found.popleft()
            np.negative(frame.soft, out=outputs[0][first : first + n])
            self.gateway.add_item_tag(0, written + first, tags.FRAME_START, pmt.PMT_T)
            if self._waiting_tags:
                self._carry_tags(frame, written + first)
        self.frames += size // n
        return size

    def _search(self, soft: NDArray[Any]) -> None:
        read = self.nitems_read(0)
        for tag in self.get_tags_in_range(0, read, read + len(soft)):
            if str(tag.key) not in _STALE_TAGS:
                self._waiting_tags.append((self._pushed + tag.offset - read, tag))
        self._found += self._deframer.push(soft, wait=self._wait)
        self._pushed, self._needs_flush = self._pushed + len(soft), self._end is not None
        if self._is_watching_sign:
            self._watch_sign(soft)
        self.consume_each(len(soft))

    def _carry_tags(self, frame: MarkedFrame, offset: int) -> None:
        latest, middle = {}, frame.start + self.code.n // 2
        while self._waiting_tags and self._waiting_tags[0][0] < middle:
            _, tag = self._waiting_tags.popleft()
            latest[str(tag.key)] = tag
        for tag in latest.values():
            self.gateway.add_item_tag(0, offset, tag.key, tag.value)

    def _watch_sign(self, soft: NDArray[Any]) -> None:
        self._is_watching_sign = not (soft < 0).any()
        self._positive_values += int(np.count_nonzero(soft > 0))
        if self._is_watching_sign and self._positive_values > 4 * self.code.n:
            self._is_watching_sign = False
            self.logger.warn(
                "the input is never negative, so no marker can be found; "
                "subtract the midpoint from bits, probabilities or offset binary"
            )
