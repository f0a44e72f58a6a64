"""The stream decoder."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.decoder_options import choose_decoder, llr_sign, policy_from_message
from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import soft_bit_type
from reldec_sdr.blocks.gateway.bit_frames import BitFrameBlock
from reldec_sdr.blocks.gateway.bulk_tags import BulkTagger
from reldec_sdr.codes import Code, Crc
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.decoding import PROFILES, Decoder
from reldec_sdr.diagnosis.failure_watch import StreamWatch
from reldec_sdr.modem.calibration import Calibrator
from reldec_sdr.policy import Policy

# Enough soft bits a call to hide what the call costs beside a SIMD decoder.
_BATCH_ITEMS = 2**19
_CALIBRATED_BATCH_ITEMS = 2**15  # the same for the calibrator before a schedule


class reldec_decoder(BitFrameBlock):
    """n soft bits in, k bits out. Each frame's first bit is tagged `valid`, `iterations` and `messages`.

    A best guess that "auto" or "best" is not sure of is also tagged `rescued`, and is valid only if a CRC
    holds. In their search, `iterations` and `messages` count one of its lanes.
    A message on the `policy` port, a file's name or a PDU of its bytes, swaps the policy between frames.

    Args:
        decoder: a Decoder; or a Code, a built-in name or a matrix file, with the next five and `rule`.
        policy: a Policy or its file; by default the shipped one. It holds a schedule, and may hold a search.
        profile: "auto" (the default: "fast", then a learned search of the frames left), "fast", "best", or a
            schedule such as "learned" or "layered".
        max_iterations, threads: as for Decoder. The search ends by itself.
        crc: a CRC or its name, which ends each frame's information bits. It is checked, then removed.
        positive_bit: the bit that a positive input means: 1 as in GNU Radio, or 0 as in the library.
        align_tag: the name of a tag that marks the start of a frame, or "" for none.
        frame_tags: False leaves out those three tags, for more throughput.
        calibrate: False takes the input as true LLRs, instead of finding its scale.
        rule: what a check of the schedule computes. With any but "sum-product", "auto" and "best" run the
            learned schedule before their search.
        input_type: "float" or "int8".
        packed: eight bits a byte on the output, the highest first, instead of one.
        pad: decode a last partial frame, with erasures for what is missing, instead of dropping it.
        drop_invalid: pass on only the frames that are valid.
        warn: log the likely cause if nearly every frame fails. Of decoders side by side, one is enough.

    Attributes:
        frames, valid_frames, rescued_frames, iterations, messages, policy_swaps: totals so far.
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
        calibrate: bool = True,
        rule: str | None = None,
        input_type: str = "float",
        packed: bool = False,
        pad: bool = False,
        drop_invalid: bool = False,
        warn: bool = True,
    ) -> None:
        chosen = choose_decoder(
            decoder,
            profile,
            policy=policy,
            max_iterations=max_iterations,
            threads=threads,
            crc=crc,
            rule=rule,
        )
        code = chosen.code
        items = _BATCH_ITEMS if chosen.name in PROFILES else _CALIBRATED_BATCH_ITEMS if calibrate else 0
        batch = max(1, items // code.n)
        sizes = code.n, payload_bits(code.k, chosen.crc)
        super().__init__(soft_bit_type(input_type), *sizes, False, packed, pad, align_tag, batch)
        self.decoder = chosen
        self.valid_frames = self.rescued_frames = self.iterations = self.messages = self.policy_swaps = 0
        self._positive_is_one, self._drop_invalid = bool(llr_sign(positive_bit) < 0), drop_invalid
        self._calibrator = Calibrator(code, remembers=False) if calibrate else None
        self._tagger = BulkTagger(self, [tags.VALID, tags.ITERATIONS, tags.MESSAGES]) if frame_tags else None
        watch = StreamWatch(self.logger.warn, self._positive_is_one, code, chosen.crc, align_tag)
        self._watch = watch if warn else None
        self.add_message_input("policy", self._take_policy)

    def set_policy(self, policy: Policy | PathLike) -> None:
        """Use this policy from the next frame on. One that does not fit raises ValueError."""
        self.decoder = self.decoder.with_policy(policy)
        self.policy_swaps += 1

    def _take_policy(self, message: Any) -> None:
        self.set_policy(policy_from_message(message))

    def convert(
        self, frames: NDArray[Any], found: list[Any]
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
        result = self.decoder.decode(
            frames, positive_is_one=self._positive_is_one, calibrator=self._calibrator, warn=False
        )
        self.valid_frames += int(np.count_nonzero(result.valid))
        self.rescued_frames += int(np.count_nonzero(result.rescued))
        self.iterations += int(result.iterations.sum())
        self.messages += int(result.messages.sum())
        if self._watch is not None:
            read = self.nitems_read(0)
            self._watch.observe(frames, result.valid, ((str(tag.key), tag.offset - read) for tag in found))

        kept = result.valid if self._drop_invalid and not result.valid.all() else None
        rows = slice(None) if kept is None else kept
        bits = result.bits[rows, : self._bits_out]
        offsets = self.frame_offsets(len(bits))
        if self._tagger is not None:
            self._tagger.write([result.valid[rows], result.iterations[rows], result.messages[rows]], offsets)
        self.tag_offsets(tags.RESCUED, offsets[result.rescued[rows]])
        return bits, kept
