"""A user's own functions as parts of the chain. What they return is checked, and they work on copies."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_rectangular
from reldec_sdr.codes import Code
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.chain.fingerprints import function_fingerprint

ChannelFunction = Callable[[NDArray[np.uint8], float, np.random.Generator], ArrayLike]
DecoderFunction = Callable[[NDArray[np.float32]], Any]


class Decisions(NamedTuple):
    """The fields of a `DecodeResult` that a run counts, for decoders that return something else."""

    bits: NDArray[np.uint8]
    codewords: NDArray[np.uint8] | None
    valid: NDArray[np.bool_]
    iterations: Any = -1  # unknown, which a negative sum then shows
    messages: Any = 0
    computed: Any = 0
    rescued: Any = False


def function_name(function: Callable[..., Any]) -> str:
    """A name that is the same in every run, with the plain values that a `partial` has fixed."""
    if isinstance(function, partial):
        fixed = [*(("", value) for value in function.args), *function.keywords.items()]
        plain = [f"{key}={x}".lstrip("=") for key, x in fixed if isinstance(x, numbers.Real | str)]
        return function_name(function.func) + (f"({' '.join(plain)})" if plain else "")
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _array(values: Any, kinds: str, shapes: list[tuple[int, ...]], demand: str) -> NDArray[Any]:
    array = require_rectangular(values, f"{demand}, not rows of different lengths")
    if array.dtype.kind not in kinds or array.shape not in shapes:
        given = type(values).__name__ if array.dtype.kind == "O" else f"{array.dtype} of shape {array.shape}"
        raise ValueError(f"{demand} of shape {' or '.join(map(str, dict.fromkeys(shapes)))}, not {given}")
    return array


def checked_symbols(values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    symbols = _array(values, "fc", [shape], "the impairment must return symbols")
    if not (np.abs(symbols) < 1e6).all():
        raise ValueError("the impairment returned a symbol that is not finite, or larger than 1e6")
    return symbols.astype(np.complex64, copy=False)


@dataclass(frozen=True)
class OwnChannel:
    function: ChannelFunction

    def __call__(self, sent: NDArray[np.uint8], point: float, rng: np.random.Generator) -> NDArray[Any]:
        llr = self.function(sent.copy(), point, rng)
        checked = _array(llr, "fi", [sent.shape], "the channel must return real, signed LLRs")
        with np.errstate(over="ignore"):
            return np.array(checked, np.float32, order="C")


@dataclass(frozen=True)
class OwnDecoder:
    """Offers a function as much of a `Decoder` as a run uses."""

    function: DecoderFunction
    code: Code | TransportBlock
    needs_codewords: bool

    lanes = 1
    crc = None

    @property
    def name(self) -> str:
        return function_name(self.function)

    def settings(self) -> dict[str, Any]:
        return {"function": self.name, "fingerprint": function_fingerprint(self.function)}

    def decode(self, llr: NDArray[np.float32], *, warn: bool) -> Decisions:
        found, frames = self.function(llr.copy()), len(llr)
        if isinstance(found, tuple) and not hasattr(found, "bits") and 2 <= len(found) <= 3:
            parts = dict(zip(("bits", "valid", "iterations"), found, strict=False))
        elif hasattr(found, "bits"):
            parts = {name: getattr(found, name) for name in Decisions._fields if hasattr(found, name)}
        else:
            parts = {"bits": found}
        bits, whole = parts.pop("bits"), parts.pop("codewords", None)
        bits, codewords = self._words(bits if whole is None else whole, frames)
        counts = {
            name: _array(values, "b" if name == "valid" else "biu", [(frames,)], self._demand(name))
            for name, values in parts.items()
        }
        # A decoder that does not say is taken to call every frame valid.
        return Decisions(bits, codewords, **{"valid": np.ones(frames, bool), **counts})

    def _demand(self, what: str) -> str:
        return f"the decoder {self.name} must return {what}"

    def _words(self, values: Any, frames: int) -> tuple[NDArray[np.uint8], NDArray[np.uint8] | None]:
        """The information bits, and whole codewords if the function gave more than those."""
        code, widths = self.code, [] if self.needs_codewords else [self.code.k]
        if isinstance(code, Code):
            sends_information = np.isin(code.info_positions, code.sent_positions).all()
            widths += [code.n, code.columns] if sends_information else [code.columns]
        words = _array(values, "biuf", [(frames, width) for width in widths], self._demand("bits"))
        if ((words != 0) & (words != 1)).any():
            raise ValueError(self._demand("bits that are 0 or 1; for LLRs, return llr < 0"))
        words = words.astype(np.uint8)
        if not isinstance(code, Code) or (words.shape[1] == code.k and not self.needs_codewords):
            return words, None
        if words.shape[1] != code.columns:
            words, sent = np.zeros((frames, code.columns), np.uint8), words
            words[:, code.sent_positions] = sent
        return words[:, code.info_positions], words
