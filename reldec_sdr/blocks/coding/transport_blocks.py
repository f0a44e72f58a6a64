"""PDU blocks for 5G NR transport blocks."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.blocks.coding.pdu_decoder import Packet, PacketDecoder
from reldec_sdr.blocks.gateway import pdus
from reldec_sdr.blocks.gateway.base import Block
from reldec_sdr.nr import HarqBuffer, TransportBlock

_HARQ_PROCESSES = 32


def _check(block: TransportBlock, rv: int, packed: bool) -> int:
    if not isinstance(block, TransportBlock):
        raise ValueError(f"transport_block must be a reldec_sdr.nr.TransportBlock, not {block!r}")
    if packed and block.payload_bits % 8:
        raise ValueError(f"a payload of {block.payload_bits} bits is not whole bytes; set packed to False")
    return require_integer("rv", rv, 0, 3)


class nr_pdu_encoder(Block):
    """A payload of exactly the transport block's size on the port `in`; its coded bits on `out`, one a byte.

    Args:
        rv: the redundancy version of a PDU whose metadata has no `rv`. The output's metadata names it.
        packed: whether the payload has eight bits to a byte, highest first, or one.
    """

    def __init__(self, transport_block: TransportBlock, rv: int = 0, packed: bool = True) -> None:
        super().__init__()
        self._rv = _check(transport_block, rv, packed)
        self.transport_block, self._packed = transport_block, packed
        self._out = self.add_message_output("out")
        self.add_message_input("in", self._send)

    def _send(self, message: Any) -> None:
        metadata, payload = pdus.read_bits(message, self._packed)
        rv = pdus.read_integer(metadata, "rv", self._rv)
        sent = self.transport_block.encode(payload, rv)
        self._out.publish(pdus.make(pmt.dict_add(metadata, pmt.intern("rv"), pmt.from_long(rv)), sent))


class nr_pdu_decoder(PacketDecoder):
    """The soft bits of one transmission on the port `in`; the payload on `out`.

    A PDU whose metadata has `harq_id` (0 to 31) is combined with that process's earlier transmissions, until
    one is valid or `new_data` is true.

    Args:
        rv, packed: as for `nr_pdu_encoder`.
        on_failure, positive_bit: as for `reldec_pdu_decoder`.
        calibrate: False takes the input as true LLRs, even if the transport block would find its scale.
    """

    def __init__(
        self,
        transport_block: TransportBlock,
        rv: int = 0,
        on_failure: str = "drop",
        packed: bool = True,
        positive_bit: int = 1,
        calibrate: bool = True,
    ) -> None:
        super().__init__(on_failure, packed, positive_bit)
        self._rv = self._latest_rv = _check(transport_block, rv, packed)
        self.transport_block = transport_block
        self._calibrate = None if calibrate else False
        self._processes = [HarqBuffer() for _ in range(_HARQ_PROCESSES)]

    def would_decode(self, llr: NDArray[np.float32]) -> bool:
        return bool(self.transport_block.decode(llr, self._latest_rv, warn=False).valid)

    def decode(self, llr: NDArray[np.float32], metadata: Any) -> Packet:
        rv = require_integer("rv", pdus.read_integer(metadata, "rv", self._rv), 0, 3)
        harq = self._process(metadata)
        result = self.transport_block.decode(llr, rv, harq, calibrate=self._calibrate, warn=False)
        self._latest_rv = rv
        if result.valid:
            harq.reset()
        return Packet(result.bits, bool(result.valid), int(result.iterations), int(result.messages))

    def _process(self, metadata: Any) -> HarqBuffer:
        if not pmt.dict_has_key(metadata, pmt.intern("harq_id")):
            return HarqBuffer()
        number = pdus.read_integer(metadata, "harq_id", 0)
        harq = self._processes[require_integer("harq_id", number, 0, _HARQ_PROCESSES - 1)]
        if pdus.read_integer(metadata, "new_data", 0):
            harq.reset()
        return harq
