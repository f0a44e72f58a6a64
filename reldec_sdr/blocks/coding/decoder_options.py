"""What the decoder blocks share: choosing a decoder, the sign of soft bits, and swapping policies."""

from typing import Any

import numpy as np
import pmt

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.gateway import pdus
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding import Decoder, make_decoder
from reldec_sdr.policy import Policy, load_policy


def choose_decoder(decoder: Decoder | Code | PathLike, profile: str | None, **options: Any) -> Decoder:
    """`decoder` if it is one, or else a decoder of that code. Options that are None or "" are left unset."""
    given = {name: value for name, value in options.items() if value is not None and value != ""}
    if not isinstance(decoder, Decoder):
        if profile == "fast" and "rule" in given:
            raise ValueError(
                "the fast profile has a rule of its own; leave rule out, or choose another profile"
            )
        return make_decoder(load_code(decoder), profile or "auto", **given)
    if unused := [*given, *(["profile"] if profile else [])]:
        raise ValueError(f"a ready Decoder has its own settings; pass a code to set {' and '.join(unused)}")
    return decoder


def llr_sign(positive_bit: int) -> np.float32:
    """The factor between soft bits that are positive for `positive_bit` and the library's LLRs."""
    return np.float32(1 - 2 * require_integer("positive_bit", positive_bit, 0, 1))


def policy_message(policy: Policy) -> Any:
    """A PDU that holds a policy file."""
    return pdus.make(pmt.make_dict(), np.frombuffer(policy.to_bytes(), np.uint8))


def policy_from_message(message: Any) -> Policy:
    """The policy in a PDU, or in the file that a symbol names. Either may be the second of a pair."""
    content = pmt.cdr(message) if pmt.is_pair(message) else message
    if pmt.is_symbol(content):
        return load_policy(pmt.symbol_to_string(content))
    if pmt.is_u8vector(content):
        return Policy.from_bytes(bytes(pmt.u8vector_elements(content)))
    raise ValueError("a policy message is a file's name, or a PDU of its bytes")
