"""What the path has done to a stream besides noise and a carrier, as learned from its frames."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.equaliser import Complex, better_taps, equalise, find_image, without_image
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.dvb.modes import HEADER_SYMBOLS
from reldec_sdr.dvb.rings import Rings, better_rings
from reldec_sdr.dvb.statistics import KNOWN_RUN

_TAUGHT_SYMBOLS = 8192  # that teach the equaliser at a time; each tap then costs 0.0005 dB
_KEPT_RINGS = 8  # modes, of a few megabytes each


class Distortion:
    """Echoes, an image, and each APSK mode's rings. Each `learn_` method says whether it changed anything.

    They take a frame's `symbols` as `Carrier.symbols` gives them, with what is known so far undone.
    """

    def __init__(self) -> None:
        self._taps: Complex | None = None
        self._has_image = False
        self._rings: dict[int, Rings] = {}

    @property
    def is_known(self) -> bool:
        """Whether it has found any."""
        return self._taps is not None or self._has_image or bool(self._rings)

    def rings(self, layout: FrameLayout) -> Rings:
        """Those for this layout of the standard."""
        return self._rings.get(layout.mode.header_code) or Rings(layout, layout.constellation)

    def keep(self, rings: Rings) -> None:
        self._rings[rings.layout.mode.header_code] = rings
        if len(self._rings) > _KEPT_RINGS:
            del self._rings[next(iter(self._rings))]

    def undo(self, planes: NDArray[np.float32], layout: FrameLayout) -> NDArray[np.float32]:
        """I and Q of a frame and the next header, without the image and the echoes."""
        if self._taps is None and not self._has_image:
            return planes
        symbols = _joined(planes, layout.symbols + HEADER_SYMBOLS)
        if self._has_image:
            image = find_image(symbols)
            symbols, self._has_image = without_image(symbols, *image) if image else symbols, bool(image)
        if self._taps is not None:
            symbols = equalise(symbols, self._taps)
        undone = planes.copy()
        undone[0, : len(symbols)], undone[1, : len(symbols)] = symbols.real, symbols.imag
        return undone

    def learn_image(self, planes: NDArray[np.float32], layout: FrameLayout) -> bool:
        """From the frame as it came."""
        if self._has_image:
            return False
        self._has_image = find_image(_joined(planes, layout.symbols + HEADER_SYMBOLS)) is not None
        return self._has_image

    def learn_echoes_from_known(self, layout: FrameLayout, symbols: Complex) -> bool:
        """It needs no carrier, as each run of known symbols is taken at its own phase."""
        places = layout.known_runs[layout.known_runs < layout.symbols, None] + np.arange(KNOWN_RUN)
        phasors = np.exp(1j * np.angle(symbols[places].sum(axis=1)))
        return self._learn_taps(layout, symbols, places, phasors[:, None])

    def learn_echoes(self, layout: FrameLayout, symbols: Complex, decided: NDArray[np.uint8]) -> bool:
        """From a codeword, or from the decisions of a failed decoding, which show a part of each echo."""
        places = np.arange(HEADER_SYMBOLS, min(layout.symbols, _TAUGHT_SYMBOLS))[None]
        return self._learn_taps(layout, symbols, places, layout.sent_symbols(decided)[places])

    def learn_rings(self, rings: Rings, symbols: Complex, codeword: NDArray[np.uint8]) -> bool:
        if (better := better_rings(rings, symbols, codeword)) is not rings:
            self.keep(better)
        return better is not rings

    def _learn_taps(
        self, layout: FrameLayout, symbols: Complex, places: NDArray[np.int64], sent: Complex
    ) -> bool:
        """Each row of `places` is a run. Echoes are of the symbols as sent, so those are scrambled again."""
        as_sent, before = _joined(layout.reference, layout.symbols), self._taps
        as_sent *= 1 / (as_sent.real**2 + as_sent.imag**2)
        self._taps = better_taps(before, symbols * as_sent, places[:, 0], sent * as_sent[places])
        return self._taps is not before


def _joined(planes: NDArray[np.float32], count: int) -> Complex:
    symbols = np.empty(count, np.complex64)
    symbols.real, symbols.imag = planes[:, :count]
    return symbols
