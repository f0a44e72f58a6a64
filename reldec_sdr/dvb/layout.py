"""Where a frame of one mode has its header, pilots and code bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.dvb.modes import HEADER_SYMBOLS, PILOT_SYMBOLS, SYMBOLS_BETWEEN_PILOTS, Mode
from reldec_sdr.dvb.sequences import PILOT, header_symbols, symbol_scrambler
from reldec_sdr.dvb.statistics import KNOWN_RUN
from reldec_sdr.kernels.signal.demodulation import PHASE_BLOCK, PLANE
from reldec_sdr.modem.pilots import SymbolLayout

_PILOT_PERIOD = SYMBOLS_BETWEEN_PILOTS + PILOT_SYMBOLS
_KNOWN_LABEL, _NO_LABEL = 254, 255


def interleaver_places(code_bits: int, bits_per_symbol: int, column_step: int) -> NDArray[np.int64]:
    """The block interleaver: each code bit's place, if written by columns and read a row to a symbol."""
    if bits_per_symbol <= 2:
        return np.arange(code_bits)
    places = np.arange(code_bits + -code_bits % bits_per_symbol).reshape(-1, bits_per_symbol)
    return places.T[::column_step].ravel()[:code_bits]


def column_step(modulation: str, code_name: str) -> int:
    """-1 for the one mode whose interleaver is read from its last column, 8PSK 3/5; else 1."""
    return -1 if modulation == "8psk" and code_name.startswith("dvb-") and code_name.endswith("-3-5") else 1


class FrameLayout(SymbolLayout):
    """It describes a frame divided by `reference`: unscrambled, and with every known symbol 1.

    The carrier is followed over the next header too, so the arrays for the kernels cover that.

    Attributes:
        blocks: of PHASE_BLOCK symbols, in the frame and the next header.
        reference, is_known, points: for PhaseKernel.
        known_runs: where each run of KNOWN_RUN known symbols starts.
    """

    def __init__(self, mode: Mode, code: Code, gold_code: int) -> None:
        self.mode, self.code, self.symbols = mode, code, mode.symbols
        self.constellation, self.bits_per_symbol = mode.constellation, mode.constellation.bits_per_symbol
        self.blocks = -(-(self.symbols + HEADER_SYMBOLS) // PHASE_BLOCK)
        after_header = np.arange(self.symbols) - HEADER_SYMBOLS
        is_pilot = mode.has_pilots & (after_header % _PILOT_PERIOD >= SYMBOLS_BETWEEN_PILOTS)
        is_known = is_pilot | (after_header < 0)
        self.known_positions, self.data_positions = np.flatnonzero(is_known), np.flatnonzero(~is_known)
        self.known_symbols = np.ones(len(self.known_positions), np.complex64)
        self.scrambler = np.zeros(code.n, np.uint8)
        self._column_step = column_step(mode.modulation, mode.code_name)
        self.bit_places = interleaver_places(code.n, self.bits_per_symbol, self._column_step)

        self.is_known = np.zeros(PLANE, np.float32)
        self.is_known[: self.symbols + HEADER_SYMBOLS] = np.r_[is_known, np.ones(HEADER_SYMBOLS)]
        self.known_runs = np.flatnonzero(self.is_known)[::KNOWN_RUN].astype(np.int64)
        reference = np.ones(PLANE, np.complex64)
        scrambler = symbol_scrambler(gold_code)
        reference[HEADER_SYMBOLS : self.symbols] = scrambler[: self.symbols - HEADER_SYMBOLS]
        reference[np.flatnonzero(is_pilot)] *= PILOT
        reference[:HEADER_SYMBOLS] = header_symbols(mode.header_code)
        self.reference = np.stack([reference.real, reference.imag])
        points = np.zeros(256, np.complex64)
        points[: len(self.constellation.points)], points[_KNOWN_LABEL] = self.constellation.points, 1
        self.points = np.stack([points.real, points.imag])
        self._labels = np.full(self.blocks * PHASE_BLOCK, _NO_LABEL, np.uint8)
        self._labels[self.known_positions] = _KNOWN_LABEL

    def labels(self, codeword: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Each symbol's column of `points`, for this codeword."""
        if self.bits_per_symbol == 2:
            data = codeword.view("<u2") * np.uint16(0x201) >> 8  # two bytes a, b give 2 a + b
        else:
            data, *others = codeword.reshape(self.bits_per_symbol, -1)[:: self._column_step]
            for column in others:
                data = data + data + column
        labels = self._labels.copy()
        for place, values in self._pieces(labels, data):
            place[...] = values
        return labels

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
        return [(rows, data[:in_data].reshape(rows.shape)), (frame[in_frame : self.symbols], data[in_data:])]
