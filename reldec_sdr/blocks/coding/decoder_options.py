"""What the decoder blocks share: choosing a decoder, the sign of soft bits, and swapping tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding import Decoder, make_decoder
from reldec_sdr.policy import Policy, load_policy

_FIRST_WINDOW, _LAST_WINDOW = 8, 4096
_FAILING_SHARE = 0.85
_SIGN_TRIALS = 4


def choose_decoder(decoder: Decoder | Code | PathLike, profile: str | None, **options: Any) -> Decoder:
    """`decoder` if it is one, or else a decoder of that code. Options that are None or "" are left unset."""
    given = {name: value for name, value in options.items() if value is not None and value != ""}
    if not isinstance(decoder, Decoder):
        return make_decoder(load_code(decoder), profile or "learned", **given)
    if unused := [*given, *(["profile"] if profile else [])]:
        raise ValueError(f"a ready Decoder has its own settings; pass a code to set {' and '.join(unused)}")
    return decoder


def llr_sign(positive_bit: int) -> np.float32:
    """The factor between soft bits that are positive for `positive_bit` and the library's LLRs."""
    return np.float32(1 - 2 * require_integer("positive_bit", positive_bit, 0, 1))


def policy_message(policy: Policy) -> Any:
    """A PDU that holds a policy file."""
    content = policy.to_bytes()
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(content), list(content)))


def policy_from_message(message: Any) -> Policy:
    """The policy in a PDU, or in the file that a symbol names. Either may be the second of a pair."""
    content = pmt.cdr(message) if pmt.is_pair(message) else message
    if pmt.is_symbol(content):
        return load_policy(pmt.symbol_to_string(content))
    if pmt.is_u8vector(content):
        return Policy.from_bytes(bytes(pmt.u8vector_elements(content)))
    raise ValueError("a policy message is a file's name, or a PDU of its bytes")


class SignWatch:
    """Logs once if nearly every frame fails and the opposite sign would decode.

    `decodes` takes the LLRs of one frame and says whether they decode.
    """

    def __init__(self, logger: Any, decodes: Callable[[NDArray[np.float32]], bool]) -> None:
        self._logger, self._decodes = logger, decodes
        self._window = _FIRST_WINDOW
        self._frames = self._failures = 0
        self._examples: list[NDArray[np.float32]] = []
        self.has_warned = False

    def observe(self, llr: NDArray[np.float32], valid: NDArray[np.bool_]) -> None:
        """Count these frames, (frames, length), of which `valid` (frames,) were decoded."""
        if self.has_warned:
            return
        failed = np.flatnonzero(~valid)
        self._frames += len(valid)
        self._failures += len(failed)
        self._examples = [*self._examples, *(-llr[row] for row in failed[-_SIGN_TRIALS:])][-_SIGN_TRIALS:]
        if self._frames >= self._window:
            if self._failures >= _FAILING_SHARE * self._frames:
                self._try_opposite_sign()
            self._frames = self._failures = 0

    def _try_opposite_sign(self) -> None:
        # Trying ever more rarely keeps a receiver that hears only noise from working twice as hard.
        self._window = min(2 * self._window, _LAST_WINDOW)
        if 2 * sum(map(self._decodes, self._examples)) >= len(self._examples):
            self.has_warned = True
            self._logger.warn(
                "nearly every frame fails, and the opposite sign would decode: "
                "change positive_bit ('Positive means' in Companion)"
            )
