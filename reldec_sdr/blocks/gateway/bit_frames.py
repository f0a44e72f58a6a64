"""The base of the blocks that turn frames of bits or soft bits into frames of bits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt
from numpy.typing import DTypeLike, NDArray

from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Buffers, signature
from reldec_sdr.blocks.gateway.framed import FrameBlock
from reldec_sdr.blocks.gateway.stream_end import EndWatcher


class BitFrameBlock(FrameBlock):
    """A FrameBlock that can pack either side, pad the last frame of a stream, and drop frames.

    A packed stream is as Pack K Bits makes it: eight bits a byte, the highest first, and no gap between
    frames. Zeros fill the last byte of a finite one. A tag goes on the byte that holds its bit.

    Attributes:
        padded_bits: how many zeros were added to the last frame.
    """

    def __init__(
        self,
        item: DTypeLike,
        bits_in: int,
        bits_out: int,
        packed_in: bool = False,
        packed_out: bool = False,
        pad: bool = False,
        align_tag: str = "",
        buffer_frames: int = 1,
    ) -> None:
        width_in, width_out = (8 if packed else 1 for packed in (packed_in, packed_out))
        sizes = -(-bits_in // width_in), -(-bits_out // width_out)
        super().__init__(signature([item]), signature([np.uint8]), *sizes, align_tag, buffer_frames)
        self.padded_bits = 0
        self._bits_in, self._bits_out, self._pad = bits_in, bits_out, pad
        self._width_in, self._width_out = width_in, width_out
        self._used_bits = 0  # of the first byte not yet consumed
        self._spare_bits = np.zeros(0, np.uint8)  # that do not fill a byte yet
        self._end = EndWatcher(item) if pad or bits_out % width_out else None
        self._with_watcher: Any = None

    def convert(
        self, frames: NDArray[Any], found: list[Any]
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
        """The bits that leave for `frames` (count, bits_in), whose tags are `found`; and which of those
        frames leave, or None for all."""
        raise NotImplementedError

    def frame_offsets(self, count: int) -> NDArray[np.uint64]:
        """From `convert`: the output item on which each of the `count` frames that leave starts."""
        starts = len(self._spare_bits) + self._bits_out * np.arange(count, dtype=np.uint64)
        return np.uint64(self.nitems_written(0)) + starts // np.uint64(self._width_out)

    def tag_offsets(self, key: Any, offsets: Iterable[int]) -> None:
        for offset in offsets:
            self.gateway.add_item_tag(0, int(offset), key, pmt.PMT_T)

    def to_basic_block(self) -> Any:
        block = super().to_basic_block()
        if self._end is None:
            return block
        self._with_watcher = self._with_watcher or self._end.beside(block, self._handlers)
        return self._with_watcher.to_basic_block()

    def release(self) -> None:
        if self._end is not None:
            self._end.release()
        super().release()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The scheduler ends a block that asks for more than is left.
        if len(self._spare_bits) or self._pad:
            return [0 if len(self._spare_bits) else 1]
        return [-(-(self._used_bits + self._bits_in) // self._width_in)]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        items, room = inputs[0], len(outputs[0]) * self._width_out - len(self._spare_bits)
        held = len(items) * self._width_in - self._used_bits
        if held < self._bits_in:
            return self._finish(items, held, outputs[0])
        count = min(
            self._frames_per_call, held // self._bits_in, (room + self._width_out - 1) // self._bits_out
        )
        count, found = self._aligned(count, -(-(self._used_bits + count * self._bits_in) // self._width_in))
        if not count:
            return 0
        bits = self._unpacked(items, count * self._bits_in)
        return self._pass_on(bits.reshape(count, self._bits_in), found, outputs[0], bits.size)

    def _finish(self, items: NDArray[Any], held: int, output: NDArray[np.uint8]) -> int:
        if self._end is None or not self._end.nothing_follows():
            return 0
        if self._pad and held > 0:
            count, found = self._aligned(1, len(items))
            if not count:
                return 0
            self.padded_bits = self._bits_in - held
            return self._pass_on(
                np.pad(self._unpacked(items, held), (0, self.padded_bits))[None], found, output, held
            )
        last, self._spare_bits = np.packbits(self._spare_bits), self._spare_bits[:0]
        output[: len(last)] = last
        return len(last)

    def _unpacked(self, items: NDArray[Any], count: int) -> NDArray[Any]:
        if self._width_in == 1:
            return items[:count]
        return np.unpackbits(items, count=self._used_bits + count)[self._used_bits :]

    def _pass_on(self, frames: NDArray[Any], found: list[Any], output: NDArray[np.uint8], used: int) -> int:
        with self._pacing(len(frames)):
            bits, kept = self.convert(frames, found)
        if found:
            self._move_tags(found, kept)
        consumed, self._used_bits = divmod(self._used_bits + used, self._width_in)
        self.consume_each(consumed)
        if self._width_out == 1:
            output[: bits.size].reshape(bits.shape)[:] = bits
            return bits.size
        joined = np.concatenate([self._spare_bits, bits.ravel()])
        size = len(joined) // 8
        output[:size], self._spare_bits = np.packbits(joined[: 8 * size]), joined[8 * size :].copy()
        return size

    def _move_tags(self, found: list[Any], kept: NDArray[np.bool_] | None) -> None:
        read, written = self.nitems_read(0), self.nitems_written(0)
        new_rows = None if kept is None else np.cumsum(kept) - 1
        for tag in found:
            row, place = divmod((tag.offset - read) * self._width_in - self._used_bits, self._bits_in)
            # The tags of a byte that two frames share went with the first.
            if row < 0 or (kept is not None and not kept[row]):
                continue
            row = row if new_rows is None else int(new_rows[row])
            place = place * (self._bits_out - 1) // max(self._bits_in - 1, 1)
            tag.offset = written + (len(self._spare_bits) + row * self._bits_out + place) // self._width_out
            if pmt.eq(tag.key, tags.PACKET_LENGTH) and pmt.is_integer(tag.value):
                frames, rest = divmod(pmt.to_long(tag.value) * self._width_in, self._bits_in)
                if not rest:
                    tag.value = pmt.from_long(-(-frames * self._bits_out // self._width_out))
            self.gateway.add_item_tag(0, tag)
