"""What a decoder returns."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True, eq=False)
class DecodeResult:
    """One row or value a frame. A single 1-D frame gives 1-D arrays and scalars."""

    bits: NDArray[np.uint8]
    """(frames, k): the information bits. May be a view of `codewords`."""
    codewords: NDArray[np.uint8]
    """(frames, columns of H): the hard decisions, which are a codeword if `valid` or `rescued`."""
    valid: NDArray[np.bool_]
    """Decoding found a codeword that it is sure of, and the decoder's CRC holds if it has one;
    or the word is `rescued`, and the CRC holds. Never a word that breaks what is known of the code, such as
    its shortened bits, or that the received values plainly contradict."""
    rescued: NDArray[np.bool_]
    """The word is the best guess of a search, which finds one even in noise. Only a CRC makes it `valid`."""
    messages: NDArray[np.int64]
    """Check-to-variable messages sent; in the search, those of one lane."""
    unsent: NDArray[np.int64]
    """Further messages: those computed only to choose the next step, or by the search's other lanes."""
    posteriors: NDArray[np.float32] | None
    """(frames, columns of H): log P(0)/P(1) after decoding, if asked for."""
    edges: int = 1
    """The messages of one iteration."""

    @property
    def iterations(self) -> NDArray[np.int64]:
        """Iterations begun: `messages` in units of the code's edges, rounded up."""
        return (self.messages + (self.edges - 1)) // self.edges

    @property
    def computed(self) -> NDArray[np.int64]:
        """Check-to-variable messages computed, whether sent or not."""
        return self.messages + self.unsent

    def frame(self, index: int) -> "DecodeResult":
        """The result of one frame of a batch."""
        values = (getattr(self, field.name) for field in fields(self))
        own: list[Any] = [value[index] if isinstance(value, np.ndarray) else value for value in values]
        return DecodeResult(*own)
