"""Tells a block that its input has ended while it can still write.

The scheduler ends a block that waits for more than is left without calling it, and Python cannot ask a
buffer whether its writer is done. So a second reader of that buffer stands beside it, and is seen to end.
"""

import threading
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from gnuradio import gr
from numpy.typing import DTypeLike

from reldec_sdr.blocks.gateway.base import Block, Buffers, signature

# A block that waits longer than this delays messages and stop().
_LONGEST_WAIT_SECONDS = 0.05


class EndWatcher(Block):
    def __init__(self, item: DTypeLike) -> None:
        super().__init__(signature([item]))
        self._changed = threading.Event()
        self._has_ended = self._end_was_seen = False

    def beside(self, block: Any, message_inputs: Iterable[str]) -> gr.hier_block2:
        """What a flowgraph connects in place of `block`, a basic block with one stream in and one out."""
        pair = gr.hier_block2(block.name(), block.input_signature(), block.output_signature())
        inner = SimpleNamespace(to_basic_block=lambda: block)
        pair.connect(pair, inner, pair)
        pair.connect(pair, self)
        for port in message_inputs:
            pair.message_port_register_hier_in(port)
            pair.msg_connect(pair, port, inner, port)
        return pair

    def nothing_follows(self) -> bool:
        """From a work call that needs more input: whether it holds all there is. If not, wait for news."""
        # The call that first sees the end may have been handed its input before the last items came.
        if self._end_was_seen:
            return True
        self._changed.wait(0 if self._has_ended else _LONGEST_WAIT_SECONDS)
        self._changed.clear()
        self._end_was_seen = self._has_ended
        return False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        self.consume_each(len(inputs[0]))
        self._changed.set()
        return 0

    def start(self) -> bool:
        self._has_ended = self._end_was_seen = False
        return super().start()

    def stop(self) -> bool:
        self._has_ended = self.gateway.detail().done()  # false if the graph was only stopped or locked
        self._changed.set()
        return super().stop()
