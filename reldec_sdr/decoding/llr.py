"""Checks the LLRs that users pass, and spreads them over the columns of H."""

from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_rectangular
from reldec_sdr.codes import Code

FLOAT32, INT8 = np.dtype(np.float32), np.dtype(np.int8)


class Sender(Protocol):
    """Whatever sends frames of n bits."""

    @property
    def n(self) -> int: ...

    @property
    def name(self) -> str: ...


def as_llr(llr: ArrayLike, code: Sender) -> NDArray[Any]:
    """`llr` as a real array of shape (frames, n) or (n,), without copying it."""
    values = llr if type(llr) is np.ndarray else _as_array(llr, code.n)
    if (kind := values.dtype.kind) not in "fiub":
        if kind == "c":
            raise ValueError("LLRs must be real, not complex; demodulate the symbols first")
        raise ValueError(f"LLRs must be numbers, not {type(llr).__name__} of {values.dtype}")
    if not 1 <= values.ndim <= 2 or values.shape[-1] != code.n:
        raise ValueError(
            f"{code.name} needs LLRs of shape (frames, {code.n}) or ({code.n},), not {values.shape}"
            f"{_shape_hint(values.shape, code.n)}"
        )
    return values


def _as_array(llr: ArrayLike, n: int) -> NDArray[Any]:
    values = llr.filled(0) if isinstance(llr, np.ma.MaskedArray) else llr
    return require_rectangular(values, f"the frames differ in length; each needs {n} LLRs")


def _shape_hint(shape: tuple[int, ...], n: int) -> str:
    if len(shape) == 2 and shape[0] == n:
        return "; is the array transposed?"
    if len(shape) == 1 and shape[0] > n and shape[0] % n == 0:
        return f"; for several frames, reshape(-1, {n}) it"
    return ""


def _runs(positions: NDArray[np.int32]) -> list[tuple[Any, slice]]:
    """Pairs of columns and their place in `positions`. Slices copy many times faster than index arrays."""
    edges = [0, *(np.flatnonzero(np.diff(positions) != 1) + 1).tolist(), len(positions)]
    if len(edges) > 32:
        return [(positions, slice(len(positions)))]
    runs = ((a, b) for a, b in pairwise(edges) if b > a)
    return [(slice(int(positions[a]), int(positions[b - 1]) + 1), slice(a, b)) for a, b in runs]


class ColumnMap:
    """Turns frames of n LLRs into what kernels take: contiguous rows with one value a column of H."""

    def __init__(self, code: Code) -> None:
        self.columns = code.columns
        self._shortened = _runs(code.shortened_positions)
        self._sends_all = np.array_equal(code.sent_positions, np.arange(code.columns))
        self._sent = _runs(code.sent_positions[: code.n - code.fill_bits])
        self._punctured = _runs(code.punctured_positions)
        first, last = int(code.sent_positions[0]), int(code.sent_positions[-1])
        is_one_run = last - first + 1 == code.n and not len(self._shortened)
        self.punctured_ends = (first, code.columns - 1 - last) if is_one_run else None
        """How many columns are punctured at each end, if all others are sent."""

    def as_sent(self, llr: NDArray[Any]) -> NDArray[Any]:
        """As float32 or int8, for the kernels that skip `punctured_ends` by themselves."""
        if (
            (llr.dtype == FLOAT32 or llr.dtype == INT8)
            and (flags := llr.flags).c_contiguous
            and flags.aligned
        ):
            return llr
        with np.errstate(over="ignore", invalid="ignore"):  # beyond float32 is as good as infinite
            return np.array(llr, FLOAT32, order="C")

    def spread(self, llr: NDArray[Any], negated: bool = False) -> NDArray[Any]:
        """Punctured columns get 0 and shortened ones infinity. `negated` turns the sign of the others."""
        if negated:
            llr = np.negative(llr, dtype=np.result_type(llr.dtype, np.float32))
        if self._sends_all and llr.dtype == FLOAT32 and (flags := llr.flags).c_contiguous and flags.aligned:
            return llr
        if llr.dtype.itemsize > 4:
            with np.errstate(over="ignore", invalid="ignore"):  # beyond float32 is as good as infinite
                llr = llr.astype(FLOAT32)
        spread = np.empty((len(llr), self.columns), FLOAT32)
        for columns, sent in self._sent:
            spread[:, columns] = llr[:, sent]
        for columns, _ in self._punctured:
            spread[:, columns] = 0
        for columns, _ in self._shortened:
            spread[:, columns] = np.inf
        return spread
