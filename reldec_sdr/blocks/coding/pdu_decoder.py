"""The base of the blocks that decode PDUs."""

from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice
from reldec_sdr.blocks.coding.decoder_options import llr_sign
from reldec_sdr.blocks.gateway import pdus, tags
from reldec_sdr.blocks.gateway.base import Block
from reldec_sdr.diagnosis.failure_watch import PacketWatch

ON_FAILURE = ("drop", "flag")


class Packet(NamedTuple):
    bits: NDArray[np.uint8]
    valid: bool
    iterations: int
    messages: int
    rescued: bool = False


class PacketDecoder(Block):
    """Soft bits arrive on the port `in`; payloads leave on `out`, with `valid`, `iterations`, `messages`
    and `rescued` as metadata.

    Attributes:
        packets, valid_packets: totals so far.
    """

    def __init__(self, on_failure: str, packed: bool, positive_bit: int) -> None:
        super().__init__()
        self.packets = self.valid_packets = 0
        self._flags_failures = require_choice("on_failure", on_failure, ON_FAILURE) == "flag"
        self._packed = packed
        self._sign = llr_sign(positive_bit)
        self._watch = PacketWatch(self.logger.warn, bool(self._sign < 0), self.would_decode)
        self._out = self.add_message_output("out")
        self.add_message_input("in", self._receive)

    def decode(self, llr: NDArray[np.float32], metadata: Any) -> Packet:
        """Decode the library's LLRs of one PDU."""
        raise NotImplementedError

    def would_decode(self, llr: NDArray[np.float32]) -> bool:
        """Whether these LLRs decode on their own. It must change nothing."""
        raise NotImplementedError

    def _receive(self, message: Any) -> None:
        metadata, soft_bits = pdus.read_soft_bits(message)
        llr = soft_bits * self._sign
        packet = self.decode(llr, metadata)
        self.packets += 1
        self.valid_packets += packet.valid
        if packet.valid or self._flags_failures:
            metadata = pmt.dict_add(metadata, tags.VALID, pmt.from_bool(packet.valid))
            metadata = pmt.dict_add(metadata, tags.ITERATIONS, pmt.from_long(packet.iterations))
            metadata = pmt.dict_add(metadata, tags.MESSAGES, pmt.from_long(packet.messages))
            metadata = pmt.dict_add(metadata, tags.RESCUED, pmt.from_bool(packet.rescued))
            self._out.publish(pdus.make(metadata, np.packbits(packet.bits) if self._packed else packet.bits))
        self._watch.observe(soft_bits, packet.valid)
