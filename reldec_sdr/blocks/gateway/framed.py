"""The base of the blocks that work on whole frames."""

import itertools
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pmt
from numpy.typing import NDArray

from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Block, Buffers

# A call that lasts longer than this delays messages and stop().
_SECONDS_PER_CALL = 0.05
_FIRST_CALL_FRAMES = 8


class FrameBlock(Block):
    """Turns each frame of `frame_in` items, on every input, into `frame_out` items on every output.

    A tag on the first input moves to the same relative place in the same frame of the first output.
    A tag named `align_tag` marks the start of a frame: what is left of the frame before it is dropped.

    Attributes:
        frames: whole frames processed.
        dropped_items: input items dropped to regain alignment.
    """

    def __init__(
        self,
        inputs: Any,
        outputs: Any,
        frame_in: int,
        frame_out: int,
        align_tag: str = "",
        buffer_frames: int = 1,
    ) -> None:
        super().__init__(inputs, outputs)
        if not isinstance(align_tag, str):
            raise ValueError(f"align_tag must be the name of a tag, or '' for none, not {align_tag!r}")
        self.frames = self.dropped_items = 0
        self._frame_in, self._frame_out = frame_in, frame_out
        self._align_key = pmt.intern(align_tag) if align_tag else None
        self._frames_per_call = _FIRST_CALL_FRAMES
        if outputs is not None and outputs.gr_io_signature().min_streams() > 0:
            self._size_as_filter(buffer_frames)
        else:
            self._size_as_sink()

    def _size_as_filter(self, buffer_frames: int) -> None:
        # A multiple of more than one frame would strand the last frames of a finite stream.
        self.set_output_multiple(self._frame_out)
        # With tags moved by hand, the scheduler uses this rate only to size the upstream block's buffer.
        self.set_relative_rate(self._frame_out, self._frame_in * buffer_frames)
        if buffer_frames > 1:
            self.set_min_output_buffer(0, 2 * self._frame_out * buffer_frames)

    def _size_as_sink(self) -> None:
        # A sink ends when less than its output multiple is left; sized by rate, a partial frame hangs it.
        self.set_output_multiple(self._frame_in)
        self.set_max_noutput_items(self._frame_in)

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        """Fill each of `outputs` (frames, frame_out) from `inputs` (frames, frame_in)."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Less would spin on a partial frame; more would make a lone frame wait.
        return [self._frame_in] * ninputs

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        count = min(
            self._frames_per_call,
            *(len(items) // self._frame_in for items in inputs),
            *(len(items) // self._frame_out for items in outputs),
        )
        count, found = self._aligned(count, count * self._frame_in)
        if not count:
            return 0
        # Frames that shrink to one item are measurements, and tags would only clutter their plots.
        if outputs and self._frame_out > 1:
            self._carry_tags(found, self.nitems_read(0))
        with self._pacing(count):
            self.process(
                _as_frames(inputs, count, self._frame_in), _as_frames(outputs, count, self._frame_out)
            )
        self.consume_each(count * self._frame_in)
        return count * self._frame_out

    def _aligned(self, count: int, items: int) -> tuple[int, list[Any]]:
        """How many of the next `count` frames, which take `items`, come before a misplaced start; and their
        tags. If none does, it drops the input up to that start."""
        first = self.nitems_read(0)
        found = self.get_tags_in_range(0, first, first + items)
        if (misplaced := self._first_misplaced_start(found, first)) is None:
            return count, found
        count = misplaced // self._frame_in
        if count == 0:
            self.dropped_items += misplaced
            self.consume_each(misplaced)
        return count, [tag for tag in found if tag.offset - first < count * self._frame_in]

    @contextmanager
    def _pacing(self, count: int) -> Iterator[None]:
        """Counts these frames, and sizes the next call by the time that they take."""
        began = time.perf_counter()
        yield
        self._frames_per_call = max(
            1, int(count * _SECONDS_PER_CALL / max(time.perf_counter() - began, 1e-6))
        )
        self.frames += count

    def tag_frames(self, key: Any, values: Iterable[Any], rows: NDArray[Any] | None = None) -> None:
        """From `process`: tag the start of each output frame, or of these `rows`, with the next PMT value."""
        first, step = self.nitems_written(0), self._frame_out
        offsets = itertools.count(first, step) if rows is None else (first + rows * step).tolist()
        for offset, value in zip(offsets, values, strict=False):
            self.gateway.add_item_tag(0, offset, key, value)

    def tag_values(self, key: Any, count: int, port: int = 0) -> dict[int, Any]:
        """From `process`: the value of this tag for each of the `count` input frames that has it, by row."""
        first = self.nitems_read(port)
        found = self.get_tags_in_range(port, first, first + count * self._frame_in, key)
        return {(tag.offset - first) // self._frame_in: tag.value for tag in found}

    def _first_misplaced_start(self, found: list[Any], first: int) -> int | None:
        if self._align_key is not None:
            for tag in found:
                if (tag.offset - first) % self._frame_in and pmt.eq(tag.key, self._align_key):
                    return int(tag.offset - first)
        return None

    def _carry_tags(self, found: list[Any], first: int) -> None:
        # GNU Radio's own rounding would put a tag near a frame's end on the next frame.
        written, add = self.nitems_written(0), self.gateway.add_item_tag
        for tag in found:
            row, place = divmod(tag.offset - first, self._frame_in)
            place = place * (self._frame_out - 1) // max(self._frame_in - 1, 1)
            tag.offset = written + row * self._frame_out + place
            if pmt.eq(tag.key, tags.PACKET_LENGTH) and pmt.is_integer(tag.value):
                frames, rest = divmod(pmt.to_long(tag.value), self._frame_in)
                if not rest:
                    tag.value = pmt.from_long(frames * self._frame_out)
            add(0, tag)


def _as_frames(buffers: Buffers, count: int, length: int) -> list[NDArray[Any]]:
    return [items[: count * length].reshape(count, length) for items in buffers]
