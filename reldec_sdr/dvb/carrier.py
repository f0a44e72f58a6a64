"""Carrier recovery, a frame at a time: maximum-likelihood frequency, and forward-backward phase."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.channel.impairments import shift
from reldec_sdr.dvb.cycle_slips import find_slips
from reldec_sdr.dvb.framing import SymbolFrame
from reldec_sdr.dvb.frequency_search import likely_drift, likely_frequencies
from reldec_sdr.dvb.likelihoods import harmonic_weights
from reldec_sdr.dvb.modes import HEADER_SYMBOLS
from reldec_sdr.dvb.oscillator import STEADY, CarrierModel, Oscillator
from reldec_sdr.dvb.rings import Rings
from reldec_sdr.dvb.sequences import header_symbols
from reldec_sdr.dvb.statistics import decoded_esn0, known_esn0, quiet_shares
from reldec_sdr.kernels.signal.demodulation import ORDERS, PHASE_BLOCK, PLANE, PhaseKernel
from reldec_sdr.modem.soft_symbols import SoftSymbols

_LEAST_ESN0, _MOST_ESN0 = 0.01, 1e4  # -20 to 40 dB, which keeps silence and noiseless signals finite
_BURST_POWER = 1.8  # over the median block's: 4.5 standard deviations of a block of noise
_LNB_WALK = 2e-4  # of a consumer LNB at 1.5 M symbols a second
# What a search tries: blocks of steady phase (None for the whole frame), frequencies, and walks.
_SEARCHES = ((None, 4, (STEADY,)), (128, 2, (2e-6, 2e-5)), (16, 1, (2e-5, _LNB_WALK)))
_EXPECTED_ODDS = 2.0  # nats in favour of the carrier that earlier frames predict
_LEAST_ODDS = -8  # nats against the best carrier; one 3,000 times less likely is not worth a decoding
_RETUNED = 3e-3  # cycles a symbol from prediction to headers: 6 deviations of one header at 0 dB
_SAME_PHASES = 0.9998  # mean cosine between two fits, about 1 degree, at which they decode alike
_HARMFUL_BEND = 1.0  # radians over a frame; a drift that does less is followed as phase noise
_PLAIN_BEND = 8.0  # radians over a frame, which even an LNB's phase noise seldom reaches
_DRIFT_ODDS = 8  # nats that a drift must gain, as it has one more figure to fit
_SETTLING_FRAMES = 4  # in a row, on each of which the walk is measured
_SYMBOLS_A_WALK = 2**18  # after those, to save time, it is measured once in so many


class Fit(NamedTuple):
    model: CarrierModel
    phases: NDArray[np.float32]

    @property
    def frequency(self) -> float:
        """The mean over the frame."""
        return float(self.phases[-1] - self.phases[0]) / ((len(self.phases) - 1) * PHASE_BLOCK)


class Carrier:
    """`load` takes a frame, and the other methods work on it.

    Attributes:
        noise_variance: N0 of that frame's symbols, once they have unit energy.
        frequency: of the last frame confirmed.
    """

    def __init__(self) -> None:
        self._kernel, self._symbols = PhaseKernel(), np.zeros((2, PLANE), np.float32)
        self.noise_variance, self.frequency = 1.0, 0.0
        self.forget()

    @property
    def margin_db(self) -> float:
        """The frame's Es/N0 over its mode's threshold."""
        return -10 * math.log10(self.noise_variance) - self._frame.mode.threshold_db

    def forget(self) -> None:
        self._oscillator: Oscillator | None = None
        self._confirmed_frames = 0  # in a row
        self._drift = 0.0  # that `load` takes off

    def load(self, frame: SymbolFrame, planes: NDArray[np.float32], rings: Rings) -> None:
        """`planes` stands for the frame's symbols."""
        layout = self._layout = rings.layout
        length, used = layout.symbols, layout.blocks * PHASE_BLOCK
        self._frame, self._time = frame, frame.start + used / 2
        self._symbols[:, :used] = planes[:, :used]
        if self._drift and not frame.heard.allows(self._drift):
            self._drift = 0.0
        if self._drift:
            _remove_drift(self._symbols[:, :used], self._drift)
        tail = self._symbols[:, length : length + HEADER_SYMBOLS]
        tail[:] = 0 if frame.next_code is None else (_divider(frame.next_code) * tail).sum(axis=1)
        self._power = self._kernel.load(self._symbols, layout.reference, layout.blocks)
        # The blocks of the next header are left out, as they may be empty.
        own_power = self._power[: layout.symbols // PHASE_BLOCK]
        self._shares, power, has_bursts = quiet_shares(own_power, _BURST_POWER)
        esn0 = _plausible(known_esn0(self._symbols, layout.known_runs) / rings.known_energy)
        self._scale, self.noise_variance = (power * esn0 / (1 + esn0) + 1e-20) ** -0.5, 1 / esn0
        # An estimate from few known symbols can be far too low, which would flatten the likelihoods.
        esn0_db = max(10 * math.log10(esn0), frame.mode.threshold_db - 1)
        weights = harmonic_weights(rings.upright, round(esn0_db))
        self._harmonics = self._kernel.weigh(layout.is_known, self._scale, weights)
        if has_bursts:
            self._harmonics[..., : len(self._shares)] *= self._shares
        if rings.turns is not None:
            _turn(self._harmonics, rings.turns[:, None])

    def learn_drift(self) -> bool:
        """From a frame that has failed. If it finds a new one, the frame must be loaded again."""
        heard, before = self._frame.heard, self._drift
        left = heard._replace(frequency=heard.frequency - self._frame.tuning, drift=heard.drift - before)
        if self._bend(abs(left.drift) + 2 * left.drift_variance**0.5) < _HARMFUL_BEND:
            return False
        change = likely_drift(self._harmonics[..., : self._layout.blocks], left)
        if self._bend(change) < _HARMFUL_BEND:
            return False
        # Phase noise bends a spectrogram's line too, so the drift must also beat the models that have that.
        straight = self._harmonics.copy()
        times = (np.arange(straight.shape[2]) - (self._layout.blocks - 1) / 2) * PHASE_BLOCK
        _turn(straight, np.exp(-1j * np.pi * change * np.outer(ORDERS, times**2)))
        if max(self._search(straight, None).values()) < max(self._odds().values()) + _DRIFT_ODDS:
            return False
        self._drift, self._confirmed_frames = before + change, 0
        return True

    def _bend(self, drift: float) -> float:
        """The radians by which this drift moves the frame's ends against its middle."""
        return abs(drift) * math.pi * self._layout.symbols**2 / 4

    def fits(self, may_search: bool) -> Iterator[Fit]:
        """The carriers worth trying, the likeliest first. While frames decode, the first needs no search."""
        frame, symbols = self._frame, self._layout.symbols
        if (
            self._oscillator
            and abs(self._oscillator.frequency_at(self._time) - frame.heard.frequency) > _RETUNED
        ):
            self._oscillator = None
        expected = self._oscillator.model(self._time, symbols, frame.tuning) if self._oscillator else None
        tried: list[Fit] = []
        self._expected, self._searched = expected, dict[CarrierModel, float]()
        if not (expected or may_search):
            offset = frame.heard.frequency - frame.tuning
            expected = CarrierModel.over(symbols, offset, frame.heard.variance, STEADY)
        if expected and (self._confirmed_frames or not may_search):
            tried.append(Fit(expected, self._kernel.follow(self._harmonics, expected)[1]))
            yield tried[0]
        for model in self._ranked_models():
            fit = Fit(model, self._kernel.follow(self._harmonics, model)[1])
            if all(_differ(fit, other) for other in tried):
                tried.append(fit)
                yield fit

    def likeliest(self) -> Fit:
        """Of all `fits`, by a search."""
        model = self._ranked_models()[0]
        return Fit(model, self._kernel.follow(self._harmonics, model)[1])

    def _ranked_models(self) -> list[CarrierModel]:
        odds = self._odds()
        ranked = sorted(odds, key=odds.__getitem__, reverse=True)
        return [model for model in ranked if not odds[model] < odds[ranked[0]] + _LEAST_ODDS]

    def _odds(self) -> dict[CarrierModel, float]:
        if not self._searched:
            self._searched = self._search(self._harmonics, self._expected)
        return self._searched

    def _search(
        self, harmonics: NDArray[np.float32], expected: CarrierModel | None
    ) -> dict[CarrierModel, float]:
        """Some likely models, each with its log-posterior."""
        frame, blocks, symbols = self._frame, self._layout.blocks, self._layout.symbols
        centre, variance = frame.heard.frequency - frame.tuning, frame.heard.variance
        odds, tried = {expected: _EXPECTED_ODDS} if expected else {}, [(centre, _LNB_WALK)]
        for span, count, walks in _SEARCHES:
            peaks = likely_frequencies(
                harmonics[..., :blocks], min(span or blocks, blocks), centre, variance, count
            )
            tried += product(peaks, walks)
        for frequency, walk in tried:
            model = CarrierModel.over(symbols, frequency, 0, walk)._replace(frequency_variance=variance)
            odds[model] = -((frequency - centre) ** 2) / (2 * variance)
        return {model: prior + self._kernel.evidence(harmonics, model) for model, prior in odds.items()}

    def symbols(self, fit: Fit) -> NDArray[np.complex64]:
        """The frame, unscrambled, at unit energy and without this carrier."""
        return self._kernel.derotate(fit.phases, self._scale)[: self._layout.symbols]

    def refit(self, fit: Fit, believed: SoftSymbols) -> Fit:
        """Code-aided phase recovery, from each symbol's mean and variance under the code's extrinsic LLRs.

        A symbol's prior is taken as Gaussian (Colavolpe, Barbieri and Caire), which gives a first harmonic.
        """
        layout, blocks, harmonics = self._layout, self._layout.blocks, self._harmonics.copy()
        products = self._symbols[0, : blocks * PHASE_BLOCK] + 1j * self._symbols[1, : blocks * PHASE_BLOCK]
        products[: layout.symbols] *= believed.mean[0].conj() / (believed.variance[0] + self.noise_variance)
        products[layout.is_known[: len(products)] > 0] = products[layout.symbols :] = 0
        sums = products.reshape(blocks, -1).sum(axis=1) * (2 * self._scale)
        sums[: len(self._shares)] *= self._shares
        harmonics[0, :, :blocks] += sums.real, sums.imag
        model = fit.model._replace(frequency=fit.frequency)
        return Fit(model, self._kernel.follow(harmonics, model)[1])

    def without_slips(self, fit: Fit, most_rounds: int) -> Fit:
        """See `find_slips`."""
        is_tied = self._frame.next_code is not None
        harmonics = self._harmonics[..., : self._layout.blocks]
        turns = find_slips(self._layout, self.symbols(fit), harmonics, *fit, is_tied, most_rounds)
        return fit if turns is None else Fit(fit.model, fit.phases + turns)

    def confirm(self, fit: Fit, codeword: NDArray[np.uint8]) -> None:
        """Measure the noise and the carrier against the symbols that were sent."""
        sums, shares = self._layout.compare(self._kernel, codeword), self._shares
        self.noise_variance = 1 / _plausible(decoded_esn0(sums, self._power, shares, PHASE_BLOCK))
        self.frequency = self._frame.tuning + fit.frequency
        if self._oscillator is None or not self._confirmed_frames:
            variance = fit.model.search_walk / (4 * np.pi**2 * self._layout.symbols)
            self._oscillator = Oscillator(self._time, self.frequency, variance, self._measured_drift(fit))
        else:
            self._oscillator.learn_frequency(self._time, self.frequency)
        frames = self._confirmed_frames
        if frames < _SETTLING_FRAMES or frames % (_SYMBOLS_A_WALK // self._layout.symbols) == 0:
            re, im, _ = sums[:, : len(shares)]
            fitted = 2 * np.pi * fit.phases[: len(shares)].astype(np.float64)
            errors = (np.arctan2(im, re) - fitted + np.pi) % (2 * np.pi) - np.pi
            self._oscillator.learn_walk(fitted + errors * shares, self.noise_variance / (2 * PHASE_BLOCK))
        self._confirmed_frames += 1
        drift, strayed = self._oscillator.drift, (self._oscillator.walk * self._layout.symbols) ** 0.5
        self._drift = drift if self._bend(drift) > _HARMFUL_BEND + 2 * strayed else 0.0

    def _measured_drift(self, fit: Fit) -> float:
        """0 if phase noise could have bent the phase as much."""
        times = (np.arange(len(fit.phases)) - (len(fit.phases) - 1) / 2) * PHASE_BLOCK
        parabola = times**2 - np.mean(times**2)
        drift = self._drift + 2 * float(np.sum(parabola * fit.phases) / np.sum(parabola**2))
        return drift if self._frame.heard.is_drifting or self._bend(drift) > _PLAIN_BEND else 0.0

    def give_up(self) -> None:
        """The next frame starts with a search."""
        self._confirmed_frames = 0
        if not self._frame.heard.is_drifting:
            self._drift = 0.0


@cache
def _divider(code: int) -> NDArray[np.float32]:
    """(2, 2, symbols): the matrices that divide I and Q by this header."""
    header = header_symbols(code)
    return np.array([[header.real, header.imag], [-header.imag, header.real]])


def _turn(harmonics: NDArray[np.float32], phasors: NDArray[np.complexfloating]) -> None:
    turned = (harmonics[:, 0] + 1j * harmonics[:, 1]) * phasors
    harmonics[:, 0], harmonics[:, 1] = turned.real, turned.imag


def _remove_drift(planes: NDArray[np.float32], drift: float) -> None:
    """The frequency in the middle stays."""
    symbols = shift(planes[0] + 1j * planes[1], 0, -drift)
    planes[0], planes[1] = symbols.real, symbols.imag


def _plausible(esn0: float) -> float:
    return min(esn0, _MOST_ESN0) if esn0 > _LEAST_ESN0 else _LEAST_ESN0


def _differ(one: Fit, other: Fit) -> bool:
    return bool(np.mean(np.cos(2 * np.pi * (one.phases - other.phases))) < _SAME_PHASES)
