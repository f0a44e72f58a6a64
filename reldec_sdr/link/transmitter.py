"""The link's transmitter: bits in, samples out."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.codes import Crc
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format
from reldec_sdr.modem.pulses import PULSE_SYMBOLS, link_pulse

_MAX_GAP = 2**20


class LinkTransmitter:
    """Encodes, frames and shapes the pulses, with the arguments and samples of `blocks.link_transmitter`."""

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 4,
        rolloff: float = 0.35,
        gap: int = 32,
        amplitude: float = 0.5,
        crc: Crc | str | None = None,
    ) -> None:
        self.frame, self._gap = require_frame_format(frame), require_integer("gap", gap, 0, _MAX_GAP)
        self._crc = Crc.named(crc) if crc else None
        taps = link_pulse(samples_per_symbol, rolloff)
        self._rate = int(samples_per_symbol)
        scaled = taps * require_number("amplitude", amplitude, 0) * np.sqrt(self._rate)
        self._taps = scaled.astype(np.float32)
        self._history = np.zeros(PULSE_SYMBOLS, np.complex64)
        self.frame_samples = (frame.symbols + self._gap) * self._rate

    def push(self, bits: ArrayLike) -> NDArray[np.complex64]:
        """The samples of the frames that carry `bits`: (frames, k) or one frame (k,), less any CRC."""
        information = np.atleast_2d(bits) if self._crc is None else self._crc.attach(np.atleast_2d(bits))
        frames = self.frame.build(self.frame.code.encode(information))
        return self._shape(np.pad(frames, ((0, 0), (0, self._gap))).ravel())

    def flush(self) -> NDArray[np.complex64]:
        """The ends of the last pulses, which a gap of under 12 symbols leaves in the filter."""
        return self._shape(np.zeros(PULSE_SYMBOLS, np.complex64))

    def _shape(self, fresh: NDArray[np.complex64]) -> NDArray[np.complex64]:
        from scipy.signal import upfirdn  # slow to import

        symbols = np.concatenate([self._history, fresh])
        self._history = symbols[-PULSE_SYMBOLS:].copy()
        parts = upfirdn(self._taps, symbols.view(np.float32).reshape(-1, 2).T, self._rate)
        kept = parts[:, PULSE_SYMBOLS * self._rate : len(symbols) * self._rate]
        return np.ascontiguousarray(kept.T).view(np.complex64).ravel()
