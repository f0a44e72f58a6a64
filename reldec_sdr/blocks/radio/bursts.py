"""The tags by which a Soapy or UHD sink sends bursts, carried from a transmitter's bits to its samples."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.blocks.coding.stream_encoder import ldpc_encoder
from reldec_sdr.blocks.gateway.base import Buffers, signature
from reldec_sdr.blocks.gateway.framed import FrameBlock

LENGTH, START, END, TIME = BURST_TAGS = ("packet_len", "tx_sob", "tx_eob", "tx_time")


def _is_length(tag: Any) -> bool:
    return str(tag.key) == LENGTH and (pmt.is_integer(tag.value) or pmt.is_uint64(tag.value))


class burst_encoder(ldpc_encoder):
    """An encoder that moves the edges of bursts to those of frames, since half a frame cannot be decoded."""

    _has_warned = False

    def _move_tags(self, found: list[Any], kept: NDArray[np.bool_] | None) -> None:
        first = self.nitems_read(0)
        frames: dict[int, list[Any]] = {}
        for tag in found:
            frames.setdefault((tag.offset - first) // self._frame_in, []).append(tag)
        for row, frame_tags in frames.items():
            self._move_to_edges(frame_tags, first + row * self._frame_in)
        moved = [tag for frame_tags in frames.values() for tag in frame_tags]
        super()._move_tags(sorted(moved, key=lambda tag: tag.offset), kept)

    def _move_to_edges(self, frame_tags: list[Any], start: int) -> None:
        size = self._frame_in
        ends = [tag.offset for tag in frame_tags if str(tag.key) == END]
        starts = [tag.offset for tag in frame_tags if str(tag.key) == START]
        for tag in list(frame_tags):
            name, place, keep = str(tag.key), tag.offset - start, True
            if _is_length(tag):
                # A frame leaves with the packet that completes it, so that bursts neither overlap nor stall.
                count, rest = divmod(place + pmt.to_python(tag.value), size)
                tag.offset, tag.value, keep = start, pmt.from_long(count * size), count > 0
            elif name == END:
                # Two bursts that share a frame become one.
                keep = all(other <= tag.offset for other in starts)
                tag.offset, rest = start + size - 1, (place + 1) % size
            elif name in (START, TIME):
                keep = all(other >= tag.offset for other in ends)
                tag.offset, rest = start, 0
            else:
                continue
            if not keep:
                frame_tags.remove(tag)
            if rest and not self._has_warned:
                self._has_warned = True
                self.logger.warn(
                    f"a burst is not whole frames of {size} bits, so its last bits wait for the next burst"
                )


class burst_marker(FrameBlock):
    """Follows an interpolating filter, which leaves `packet_len` in symbols and `tx_eob` a symbol early."""

    def __init__(self, samples_per_symbol: int) -> None:
        samples = signature([np.complex64])
        super().__init__(samples, samples, samples_per_symbol, samples_per_symbol)

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        outputs[0][:] = inputs[0]

    def _carry_tags(self, found: list[Any], first: int) -> None:
        shift = self.nitems_written(0) - first
        for tag in found:
            tag.offset += shift
            if _is_length(tag):
                tag.value = pmt.from_long(pmt.to_python(tag.value) * self._frame_out)
            elif str(tag.key) == END:
                tag.offset += self._frame_out - 1
            self.gateway.add_item_tag(0, tag)
