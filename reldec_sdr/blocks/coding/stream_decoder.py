"""The stream decoder."""

from itertools import repeat
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.decoder_options import SignWatch, choose_decoder, llr_sign, policy_from_message
from reldec_sdr.blocks.coding.stream_encoder import payload_bits
from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Buffers, signature
from reldec_sdr.blocks.gateway.bulk_tags import BulkTagger
from reldec_sdr.blocks.gateway.framed import FrameBlock
from reldec_sdr.codes import Code, Crc
from reldec_sdr.decoding import Decoder, DecodeResult
from reldec_sdr.policy import Policy

# Enough soft bits a call to hide what the call costs beside a SIMD decoder.
_BATCH_ITEMS = 2**19
_BATCH_PROFILES = ("fast", "best")


class reldec_decoder(FrameBlock):
    """n soft bits in, k bits out, one bit a byte. Each frame's first bit is tagged `valid` and `messages`.

    A frame from ordered-statistics decoding is also tagged `rescued`, and is valid only if a CRC holds.
    A message on the `policy` port, a file's name or a PDU of its bytes, swaps the table between frames.

    Args:
        decoder: a Decoder; or a Code, a built-in name or a matrix file, with the next five arguments.
        policy: a Policy or its file; by default the shipped table.
        profile: "learned" (the default), "fast", "best", or a schedule such as "layered".
        max_iterations, threads: as for Decoder.
        crc: a CRC or its name, which ends each frame's information bits. It is checked, then removed.
        positive_bit: the bit that a positive input means: 1 as in GNU Radio, or 0 as in the library.
        align_tag: the name of a tag that marks the start of a frame, or "" for none.
        frame_tags: False leaves out `valid` and `messages`, for a little more throughput.

    Attributes:
        frames, valid_frames, rescued_frames, messages, policy_swaps: totals so far.
    """

    def __init__(
        self,
        decoder: Decoder | Code | PathLike,
        policy: Policy | PathLike | None = None,
        profile: str | None = None,
        max_iterations: int | None = None,
        threads: int | None = None,
        crc: Crc | str | None = None,
        positive_bit: int = 1,
        align_tag: str = tags.FRAME_START_NAME,
        frame_tags: bool = True,
    ) -> None:
        chosen = choose_decoder(
            decoder, profile, policy=policy, max_iterations=max_iterations, threads=threads, crc=crc
        )
        code = chosen.code
        batch = max(1, _BATCH_ITEMS // code.n) if chosen.name in _BATCH_PROFILES else 1
        ports = signature([np.float32]), signature([np.uint8])
        super().__init__(*ports, code.n, payload_bits(code, chosen.crc), align_tag, batch)
        self.decoder = chosen
        self.valid_frames = self.rescued_frames = self.messages = self.policy_swaps = 0
        self._positive_is_one = bool(llr_sign(positive_bit) < 0)
        self._tagger = BulkTagger(self, [tags.VALID, tags.MESSAGES]) if frame_tags else None
        self._sign_watch = SignWatch(self.logger, lambda llr: bool(self._decode(llr).valid))
        self.add_message_input("policy", self._take_policy)

    def set_policy(self, policy: Policy | PathLike) -> None:
        """Use this table from the next frame on. One that does not fit raises ValueError."""
        self.decoder = self.decoder.with_policy(policy)
        self.policy_swaps += 1

    def _take_policy(self, message: Any) -> None:
        self.set_policy(policy_from_message(message))

    def _decode(self, soft_bits: NDArray[np.float32]) -> DecodeResult:
        return self.decoder.decode(soft_bits, positive_is_one=self._positive_is_one)

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        llr, bits = inputs[0], outputs[0]
        result = self._decode(llr)
        bits[:] = result.bits[:, : bits.shape[1]]
        self.valid_frames += int(np.count_nonzero(result.valid))
        self.rescued_frames += int(np.count_nonzero(result.rescued))
        self.messages += int(result.messages.sum())
        self._tag(result)
        self._sign_watch.observe(llr, result.valid)

    def _tag(self, result: DecodeResult) -> None:
        if self._tagger is not None:
            self._tagger.write([result.valid, result.messages], self._frame_out)
        if result.rescued.any():
            self.tag_frames(tags.RESCUED, repeat(pmt.PMT_T), rows=np.flatnonzero(result.rescued))
