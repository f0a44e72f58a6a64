"""The PDU encoder and decoder.

A packet is its payload, a 1, as many 0s as fill a whole number of codewords, and a CRC of all that.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.decoder_options import choose_decoder, policy_from_message
from reldec_sdr.blocks.coding.pdu_decoder import Packet, PacketDecoder
from reldec_sdr.blocks.gateway import pdus
from reldec_sdr.blocks.gateway.base import Block
from reldec_sdr.codes import Code, Crc, load_code
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.decoding import Decoder
from reldec_sdr.modem.calibration import Calibrator
from reldec_sdr.policy import Policy


def _packet_crc(code: Code, name: Crc | str) -> Crc:
    crc = Crc.named(name)
    payload_bits(code.k, crc)  # raises if the two do not fit
    return crc


class ldpc_pdu_encoder(Block):
    """A payload of any length on the port `in`; its codewords on `out`, one bit a byte. Metadata is kept.

    Args:
        code: a Code, a built-in name or a matrix file.
        crc: a CRC or its name, one for the whole packet.
        packed: whether the payload has eight bits to a byte, highest first, or one.
    """

    def __init__(self, code: Code | PathLike, crc: Crc | str = "crc32", packed: bool = True) -> None:
        super().__init__()
        self.code = load_code(code)
        self.crc = _packet_crc(self.code, crc)
        self._packed = packed
        self._out = self.add_message_output("out")
        self.add_message_input("in", self._send)

    def _send(self, message: Any) -> None:
        metadata, payload = pdus.read_bits(message, self._packed)
        padding = np.zeros(1 + -(len(payload) + 1 + self.crc.width) % self.code.k, np.uint8)
        padding[0] = 1
        bits = self.crc.attach(np.concatenate([payload, padding]))
        self._out.publish(pdus.make(metadata, self.code.encode(bits.reshape(-1, self.code.k)).ravel()))


class reldec_pdu_decoder(PacketDecoder):
    """The soft bits of a packet from `ldpc_pdu_encoder` on the port `in`; its payload on `out`.

    A packet is valid only if its CRC holds. The `policy` port is that of `reldec_decoder`.

    Args:
        decoder, policy, profile, max_iterations, positive_bit, calibrate, rule: as for `reldec_decoder`.
        crc, packed: as the encoder had them.
        on_failure: "drop" a packet that is not valid, or "flag" it and pass it on.
    """

    def __init__(
        self,
        decoder: Decoder | Code | PathLike,
        policy: Policy | PathLike | None = None,
        profile: str | None = None,
        max_iterations: int | None = None,
        crc: Crc | str = "crc32",
        on_failure: str = "drop",
        packed: bool = True,
        positive_bit: int = 1,
        calibrate: bool = True,
        rule: str | None = None,
    ) -> None:
        super().__init__(on_failure, packed, positive_bit)
        self.decoder = choose_decoder(
            decoder, profile, policy=policy, max_iterations=max_iterations, rule=rule
        )
        if self.decoder.crc is not None:
            raise ValueError(
                "a packet's CRC spans its codewords, so give it to the block, not to the Decoder"
            )
        self.crc = _packet_crc(self.decoder.code, crc)
        self._calibrator = Calibrator(self.decoder.code, remembers=False) if calibrate else None
        self._trial_decoder = Decoder.fast(self.decoder.code)
        self.add_message_input("policy", self._take_policy)

    def _take_policy(self, message: Any) -> None:
        self.decoder = self.decoder.with_policy(policy_from_message(message))

    def would_decode(self, llr: NDArray[np.float32]) -> bool:
        return self._decode_with(self._trial_decoder, None, llr).valid

    def decode(self, llr: NDArray[np.float32], metadata: Any) -> Packet:
        return self._decode_with(self.decoder, self._calibrator, llr)

    def _decode_with(
        self, decoder: Decoder, calibrator: Calibrator | None, llr: NDArray[np.float32]
    ) -> Packet:
        n = decoder.code.n
        codewords, surplus = divmod(len(llr), n)
        # Stock packet blocks round a length up to whole bytes.
        if not codewords or surplus > 7:
            raise ValueError(f"{len(llr)} soft bits are not a whole number of codewords of {n}")
        result = decoder.decode(llr[: codewords * n].reshape(codewords, n), calibrator=calibrator, warn=False)
        bits = result.bits.ravel()
        ones = np.flatnonzero(bits[: -self.crc.width])
        length = int(ones[-1]) if len(ones) else 0
        valid = (
            (result.valid | result.rescued).all()
            and len(ones) > 0
            and not (self._packed and length % 8)
            and self.crc.holds(bits)
        )
        counts = int(result.iterations.max()), int(result.messages.sum())
        return Packet(bits[:length], bool(valid), *counts, bool(result.rescued.any()))
