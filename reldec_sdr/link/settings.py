"""What the two ends of a link must agree on, and finding it by trial when nothing decodes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.decoding import Decoder
from reldec_sdr.link.receiver import LinkReceiver
from reldec_sdr.modem.constellations import CONSTELLATIONS
from reldec_sdr.modem.mixer import Mixer
from reldec_sdr.modem.pilots import FrameFormat

# Samples a symbol that are tried on bursts too short for a spectrum.
_USUAL_RATES = (*range(2, 22, 2), 24, 32, 40, 50, 64, 100, 128, 200, 256)
_RATE_ERROR = 0.01  # as a share; a measured rate this near a whole one is tried as that first
_MOST_CARRIERS = 3  # that are tried, the strongest first
_TRIED_FRAMES = 12  # frame lengths, so that a weak link that loses most of them is still found
_EXCERPT = 2**20  # samples: two frames of 64,800 symbols, or nine of WRAN at 256 samples a symbol
_LONGEST_PAUSE = 32  # excerpts between two searches: 17 s at 2 MS/s
_BLOCK = 256  # samples, to within which the loudest part is placed

Samples = NDArray[np.complex64]


class LinkSettings(NamedTuple):
    code: str = "wran-384-256"
    modulation: str = "bpsk"
    samples_per_symbol: float = 4
    rolloff: float = 0.35
    preamble: int | None = None
    pilots: int | None = None

    def frame(self) -> FrameFormat:
        return FrameFormat(self.code, self.modulation, self.preamble, self.pilots)


class Remedy(NamedTuple):
    """Settings with which a frame was seen to decode."""

    settings: LinkSettings
    offset: float  # of the signal, in cycles a sample; 0 if it is within the receiver's own search


class SettingsSearch:
    """Is shown a stream in which nothing decodes, and tries other settings on its loudest parts.

    It searches ever more rarely, so that waiting for a signal costs little.

    Attributes:
        remedy: None until one is found.
        searches: those made so far.
    """

    def __init__(self, given: LinkSettings, max_frequency_offset: float) -> None:
        self._given, self._reach = given, max_frequency_offset
        self._pieces: list[Samples] = []
        self._loudest, self._energy = np.zeros(0, np.complex64), 0.0
        self._held = self._excerpts = self.searches = 0
        self._formats: dict[LinkSettings, tuple[FrameFormat, Decoder]] = {}
        self.remedy: Remedy | None = None

    def push(self, samples: Samples) -> None:
        if self.remedy is not None:
            return
        self._pieces.append(samples)
        self._held += len(samples)
        if self._held >= _EXCERPT:
            self._end_excerpt()
            if self._excerpts >= min(2**self.searches, _LONGEST_PAUSE):
                self._search(())
                self._excerpts, self._energy = 0, self._energy / 2  # A later signal may be weaker.

    def finish(self) -> Remedy | None:
        if self.remedy is None:
            self._end_excerpt()
            self._search(_USUAL_RATES)
        return self.remedy

    def _end_excerpt(self) -> None:
        excerpt = np.concatenate([np.zeros(0, np.complex64), *self._pieces])
        if (energy := float(_energies(excerpt).sum())) > self._energy:
            self._loudest, self._energy = excerpt, energy
        self._pieces, self._held, self._excerpts = [], 0, self._excerpts + 1

    def _search(self, other_rates: tuple[int, ...]) -> None:
        self.searches += 1
        if not len(self._loudest):
            return
        self._formats = self._formats or dict(self._other_formats())
        energies = _energies(self._loudest)
        for rate, offset in dict.fromkeys([*self._tunings(), *((each, 0.0) for each in other_rates)]):
            for settings, (frame, decoder) in self._formats.items():
                samples = _loudest_part(self._loudest, energies, _TRIED_FRAMES * frame.symbols * rate)
                receiver = LinkReceiver(
                    frame, rate, settings.rolloff, self._reach, decoder, adapt=False, retries=0
                )
                receiver.push(Mixer(offset).push(samples) if offset else samples)
                receiver.flush()
                if receiver.valid_frames:
                    self.remedy = Remedy(settings._replace(samples_per_symbol=rate), offset)
                    return

    def _other_formats(self) -> Iterator[tuple[LinkSettings, tuple[FrameFormat, Decoder]]]:
        """Each modulation: with the given code and layout, its usual layout, and the default code."""
        usual = self._given._replace(preamble=None, pilots=None)
        for base in dict.fromkeys([self._given, usual, usual._replace(code=LinkSettings().code)]):
            code = base.frame().code
            decoder = Decoder.fast(code)
            for modulation in CONSTELLATIONS:
                frame = FrameFormat(code, modulation, base.preamble, base.pilots)
                yield base._replace(modulation=modulation), (frame, decoder)

    def _tunings(self) -> Iterator[tuple[float, float]]:
        """Samples a symbol and an offset: those given, and then those of each carrier in the spectrum."""
        from reldec_sdr.modem.spectrum import find_signals  # slow to import

        yield self._given.samples_per_symbol, 0.0
        signals = sorted(find_signals(self._loudest), key=lambda signal: -signal.density)
        for rate, offset, _ in (signal.tuning for signal in signals[:_MOST_CARRIERS]):
            near = [self._given.samples_per_symbol, round(rate), float(f"{rate:.5g}")]
            for each in near:
                if each >= 2 and abs(each / rate - 1) < _RATE_ERROR:
                    yield each, 0.0
                    yield each, offset


def _energies(samples: Samples) -> NDArray[np.float64]:
    """Of each block. One with a sample that is no number has none."""
    parts = samples[: len(samples) // _BLOCK * _BLOCK].view(np.float32).reshape(-1, 2 * _BLOCK)
    return np.nan_to_num(np.einsum("bn,bn->b", parts, parts), posinf=0).astype(np.float64)


def _loudest_part(samples: Samples, energies: NDArray[np.float64], length: float) -> Samples:
    blocks = int(length / _BLOCK) + 1
    if blocks >= len(energies):
        return samples
    sums = np.cumsum(energies)
    first = int(np.argmax(sums[blocks:] - sums[:-blocks]))
    return samples[first * _BLOCK : (first + blocks + 2) * _BLOCK]
