"""Where a frame of one mode has its header, pilots and code bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.dvb.modes import HEADER_SYMBOLS, PILOT_SYMBOLS, SYMBOLS_BETWEEN_PILOTS, Mode
from reldec_sdr.dvb.sequences import PILOT, header_symbols, symbol_scrambler
from reldec_sdr.dvb.statistics import KNOWN_RUN
from reldec_sdr.kernels.signal.demodulation import PHASE_BLOCK, PLANE, PhaseKernel
from reldec_sdr.modem.pilots import SymbolLayout

_PILOT_PERIOD = SYMBOLS_BETWEEN_PILOTS + PILOT_SYMBOLS
_BYTE_LABELS = 256  # what PhaseKernel takes


def interleaver_places(code_bits: int, columns: Sequence[int]) -> NDArray[np.int64]:
    """The block interleaver: each code bit's place, if written by columns and read a row to a symbol."""
    if len(columns) <= 2:
        return np.arange(code_bits)
    places = np.arange(code_bits + -code_bits % len(columns)).reshape(-1, len(columns))
    return places.T[np.argsort(columns)].ravel()[:code_bits]


def column_step(modulation: str, code_name: str) -> int:
    """-1 for the one mode whose interleaver is read from its last column, 8PSK 3/5; else 1."""
    return -1 if modulation == "8psk" and code_name.startswith("dvb-") and code_name.endswith("-3-5") else 1


class FrameLayout(SymbolLayout):
    """It describes a frame divided by `reference`: unscrambled, and with every known symbol 1.

    The carrier is followed over the next header too, so the arrays for the kernels cover that.
    128APSK ends with 12 symbols of padding, which `reference` turns onto the real axis. They are among
    `known_positions`, but not in `is_known`, as they are smaller than 1.

    Attributes:
        blocks: of PHASE_BLOCK symbols, in the frame and the next header.
        reference, is_known: for PhaseKernel.
        points: I and Q of each label. The last three are padding, a known symbol, and 0 beyond the frame.
        known_runs: where each run of KNOWN_RUN known symbols starts.
    """

    def __init__(self, mode: Mode, code: Code, gold_code: int) -> None:
        self.mode, self.code, self.symbols = mode, code, mode.symbols
        self.constellation, self.bits_per_symbol = mode.constellation, mode.constellation.bits_per_symbol
        self.blocks = -(-(self.symbols + HEADER_SYMBOLS) // PHASE_BLOCK)
        after_header = np.arange(self.symbols) - HEADER_SYMBOLS
        is_pilot = mode.has_pilots & (after_header % _PILOT_PERIOD >= SYMBOLS_BETWEEN_PILOTS)
        is_known = is_pilot | (after_header < 0)
        self._columns = mode.columns
        self.bit_places, self.scrambler = (
            interleaver_places(code.n, self._columns),
            np.zeros(code.n, np.uint8),
        )
        filled = -(-code.n // self.bits_per_symbol)
        self.data_positions, padding = np.split(np.flatnonzero(~is_known), [filled])
        self.known_positions, padding_point = (
            np.r_[np.flatnonzero(is_known), padding],
            self.constellation.points[-1],
        )
        self.known_symbols = np.where(is_known[self.known_positions], 1, abs(padding_point)).astype(
            np.complex64
        )

        self.is_known = np.zeros(PLANE, np.float32)
        self.is_known[: self.symbols + HEADER_SYMBOLS] = np.r_[is_known, np.ones(HEADER_SYMBOLS)]
        self.known_runs = np.flatnonzero(self.is_known)[::KNOWN_RUN].astype(np.int64)
        reference = np.ones(PLANE, np.complex64)
        scrambler = symbol_scrambler(gold_code)
        reference[HEADER_SYMBOLS : self.symbols] = scrambler[: self.symbols - HEADER_SYMBOLS]
        reference[np.flatnonzero(is_pilot)] *= PILOT
        reference[padding] *= padding_point / abs(padding_point)
        reference[:HEADER_SYMBOLS] = header_symbols(mode.header_code)
        self.reference = np.stack([reference.real, reference.imag])
        points = self._with_known(self.constellation.points)
        self.points = np.stack([points.real, points.imag])
        last = len(points) - 1
        self._labels = np.full(self.blocks * PHASE_BLOCK, last, np.min_scalar_type(last))
        self._labels[self.known_positions], self._labels[padding] = last - 1, last - 2

    def _with_known(self, points: NDArray[np.complex64]) -> NDArray[np.complex64]:
        padding = points[-1] * abs(self.constellation.points[-1]) / self.constellation.points[-1]
        table = np.zeros(max(len(points) + 3, _BYTE_LABELS), np.complex64)
        table[: len(points)], table[-3], table[-2] = points, padding, 1
        return table

    def labels(self, codeword: NDArray[np.uint8]) -> NDArray[Any]:
        """Each symbol's column of `points`, for this codeword. They are bytes, but for 256APSK."""
        if self.bits_per_symbol == 2:
            data = codeword.view("<u2") * np.uint16(0x201) >> 8  # two bytes a, b give 2 a + b
        else:
            if spare := -len(codeword) % self.bits_per_symbol:
                codeword = np.pad(codeword, (0, spare))
            columns = codeword.reshape(self.bits_per_symbol, -1)
            data = columns[self._columns[0]]
            for column in self._columns[1:]:
                data = data + data + columns[column]
        labels = self._labels.copy()
        for place, values in self._pieces(labels, data):
            place[...] = values
        return labels

    def sent_symbols(
        self, codeword: NDArray[np.uint8], points: NDArray[np.complex64] | None = None
    ) -> NDArray[np.complex64]:
        """The frame of this codeword over `reference`, with the constellation's points or others for them."""
        table = self._with_known(self.constellation.points if points is None else points)
        return table.take(self.labels(codeword)[: self.symbols])

    def compare(self, kernel: PhaseKernel, codeword: NDArray[np.uint8]) -> NDArray[np.float32]:
        """`PhaseKernel.compare` with this codeword's symbols."""
        labels = self.labels(codeword)
        if labels.dtype == np.uint8:
            return kernel.compare(labels, self.points)
        # The sums add up, so the labels can be taken in two lots, each with a point of 0 for the others.
        sums, lot = np.zeros((3, self.blocks), np.float32), _BYTE_LABELS - 1
        for first in (0, lot):
            points = self.points[:, first : first + lot]
            own = np.where((labels >= first) & (labels < first + lot), labels - first, lot).astype(np.uint8)
            sums += kernel.compare(own, np.pad(points, ((0, 0), (0, _BYTE_LABELS - points.shape[1]))))
        return sums

    def data_of(self, frame: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """`frame[data_positions]`, but quicker."""
        data = np.empty(len(self.data_positions), np.complex64)
        for values, place in self._pieces(frame, data):
            place[...] = values
        return data

    def _pieces(self, frame: NDArray[Any], data: NDArray[Any]) -> list[tuple[NDArray[Any], NDArray[Any]]]:
        """The same symbols in a frame and in its data: those before pilots, in rows, and then the rest."""
        runs = (len(self.known_positions) - HEADER_SYMBOLS) // PILOT_SYMBOLS
        in_frame, in_data = HEADER_SYMBOLS + runs * _PILOT_PERIOD, runs * SYMBOLS_BETWEEN_PILOTS
        rows = frame[HEADER_SYMBOLS:in_frame].reshape(runs, _PILOT_PERIOD)[:, :SYMBOLS_BETWEEN_PILOTS]
        rest = data[in_data:]
        return [(rows, data[:in_data].reshape(rows.shape)), (frame[in_frame:][: len(rest)], rest)]
