"""One frame through carrier recovery, demapper, LDPC and BCH, and again in other ways if that fails."""

import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.decoding import Decoder, DecodeResult
from reldec_sdr.dvb.baseband import read_header
from reldec_sdr.dvb.bch import Bch
from reldec_sdr.dvb.beliefs import Beliefs
from reldec_sdr.dvb.carrier import Carrier, Fit
from reldec_sdr.dvb.distortion import Distortion
from reldec_sdr.dvb.framing import SymbolFrame
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.dvb.oscillator import STEADY
from reldec_sdr.dvb.reports import BasebandFrame
from reldec_sdr.dvb.rings import Rings, better_rings
from reldec_sdr.dvb.sequences import baseband_scrambler
from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.modem.demapper import GAUSSIAN, AdaptiveDemapper

_HOPELESS_DB = -1.5  # over a mode's threshold; a weaker frame hardly ever decodes, and gets one try
_EASY_DB = 0.8  # over a mode's threshold; a stronger frame decodes from the quicker, rough soft bits
_AMPLE_DB = 3  # over a mode's threshold; with more, distortion is not looked for in a valid frame
_REFITS = 2  # of the retries, kept for code-aided phase recovery
_NOISY_WALK = 1e-5  # square radians a symbol; with more phase noise, code-aided recovery comes first
_SLIP_ROUNDS = 6  # of the search for cycle slips, for each retry; one takes about a millisecond
_LONG_SLIP_ROUNDS = 160  # the same while frames decode
_FAILURES = 3  # in a row, after which frames no longer count as decoding
_MOST_CORRECTIONS = 4  # of drift and distortion in one frame, each with a try of its own
_FRAMES_A_LESSON = 4  # to save time, a settled channel table learns from one frame in so many
_FAILING_PAUSE = 2**17  # symbols from a look that showed no new distortion to the next, if frames fail
_DISTORTED_PAUSE = 2**19  # the same while they decode
_CLEAN_PAUSE = 2**23  # the same if there is no distortion, which makes looking cost under 1% of the time


class Codes(NamedTuple):
    decoder: Decoder
    bch: Bch
    layout: FrameLayout


class _Attempt(NamedTuple):
    fit: Fit
    symbols: NDArray[np.complex64]
    used_table: bool
    soft_bits: NDArray[np.float32]
    result: DecodeResult
    word: NDArray[np.uint8]
    corrected: int

    @property
    def is_valid(self) -> bool:
        return self.corrected >= 0


class Demodulator:
    """Decodes a frame with the carrier, the distortion and the table that it has learned, and learns more."""

    def __init__(self, table: ChannelTable | str, adapt: bool) -> None:
        self._start, self._adapt, self._has_table = table, adapt, table != GAUSSIAN
        self._carrier = Carrier()
        self.demapper: AdaptiveDemapper[FrameLayout] | None = None
        self.forget()

    def forget(self) -> None:
        self._needs_table, self._frames_on_table = self._has_table, 0
        self.distortion, self._symbols_seen, self._failures = Distortion(), 0, _FAILURES
        self._last_look = self._pause = self._next_blind_look = 0
        self._carrier.forget()
        if self.demapper:
            self.demapper.start_from(self._start)

    def decode(self, frame: SymbolFrame, codes: Codes, retries: int) -> BasebandFrame:
        if self.demapper is None:
            self.demapper = AdaptiveDemapper(codes.layout, self._start, self._adapt)
        self._frame, self._codes, self._demapper, self._iterations = frame, codes, self.demapper, 0
        self._symbols_seen += codes.layout.symbols
        self._load(self.distortion.rings(codes.layout))
        best = first = self._first_attempt()
        if not first.is_valid and retries:
            best = self._retry(first, retries)
        carrier, valid, codeword = self._carrier, best.is_valid, best.result.codewords
        if valid and not best.result.valid:  # as after a burst among the parity bits
            codeword = codes.layout.code.encode(np.unpackbits(best.word))
        if first.used_table or (self._has_table and not first.is_valid and retries and self._has_hope):
            self._learn_table(best, codeword, is_urgent=not first.is_valid and self._has_hope)
        if valid:
            carrier.confirm(best.fit, codeword)
            self._learn_distortion(best.symbols, codeword)
        else:
            carrier.give_up()
            self._pause = min(self._pause, _FAILING_PAUSE)
        self._failures = 0 if valid else self._failures + 1
        size = codes.bch.k // 8
        content = (best.word[:size] ^ baseband_scrambler()[:size]).tobytes()
        header = read_header(content)
        frequency = carrier.frequency if valid else frame.heard.frequency
        return BasebandFrame(
            mode=frame.mode,
            valid=valid,
            header=header,
            data=content if header is None else content[: header.frame_bytes],
            start=frame.start,
            esn0_db=-10 * math.log10(carrier.noise_variance),
            frequency_offset=-frequency if frame.is_mirrored else frequency,
            mirrored=frame.is_mirrored,
            iterations=self._iterations,
            corrected_bits=max(best.corrected, 0),
            symbols=best.symbols,
        )

    def _load(self, rings: Rings) -> None:
        self._rings = rings
        if self._demapper.frame is not rings.layout:
            self._demapper.use_frame(rings.layout)
        self._carrier.load(self._frame, self.distortion.undo(self._frame.symbols, rings.layout), rings)
        self._has_hope = self._carrier.margin_db > _HOPELESS_DB

    def _first_attempt(self) -> _Attempt:
        self._fits = self._carrier.fits(self._has_hope)
        return self._attempt(next(self._fits), self._needs_table)

    def _retry(self, failed: _Attempt, retries: int) -> _Attempt:
        """The first valid try; or else the first after all corrections."""
        self._has_corrected = False
        for _ in range(_MOST_CORRECTIONS):
            if not self._correct(failed):
                break
            self._pause, self._has_corrected = 0, True
            if (failed := self._first_attempt()).is_valid:
                return failed
        if not self._has_hope:
            return failed
        return next((later for later in self._later_attempts(failed, retries) if later.is_valid), failed)

    def _correct(self, failed: _Attempt) -> bool:
        """Look for a cause of the failure, and load the frame again without it. False if none shows."""
        rings, distortion, layout = self._rings, self.distortion, self._rings.layout
        # Echoes look like noise, so they are looked for even in a frame that seems too weak.
        is_new = distortion.learn_echoes_from_known(layout, failed.symbols)
        is_new = is_new or (self._has_hope and self._carrier.learn_drift())
        if not is_new and self._has_hope and self._symbols_seen >= self._next_blind_look:
            is_new = (
                distortion.learn_image(self._frame.symbols, layout)
                or distortion.learn_echoes(layout, failed.symbols, failed.result.codewords)
                or (rings := better_rings(rings, failed.symbols, None)) is not self._rings
            )
            if not is_new and not self._has_corrected:
                self._next_blind_look = self._symbols_seen + _FAILING_PAUSE
        if is_new:
            self._load(rings)
        return is_new

    def _later_attempts(self, failed: _Attempt, retries: int) -> Iterator[_Attempt]:
        """Each is made only if the one before has failed."""
        others = islice(self._other_attempts(failed), max(retries - _REFITS, min(retries, _REFITS)))
        # A steady phase is measured over the whole frame, and the code can add nothing to that.
        if retries <= _REFITS or (fit := self._carrier.likeliest()).model.walk == STEADY:
            return others
        if fit.model.walk < _NOISY_WALK:
            return chain(others, islice(self._code_aided_attempts(fit), _REFITS))
        # While frames decode, one that fails has most likely slipped, and is worth far more work.
        is_decoding = self._failures < _FAILURES
        fit = self._carrier.without_slips(fit, retries * (_LONG_SLIP_ROUNDS if is_decoding else _SLIP_ROUNDS))
        return chain(
            islice(self._code_aided_attempts(fit), _REFITS * (retries if is_decoding else 1)), others
        )

    def _other_attempts(self, failed: _Attempt) -> Iterator[_Attempt]:
        if not failed.used_table:
            yield self._attempt(failed.fit, self._has_table)
        for fit in self._fits:
            yield self._attempt(fit, self._has_table)

    def _code_aided_attempts(self, fit: Fit) -> Iterator[_Attempt]:
        """Turbo synchronisation, for as long as it mends checks."""
        beliefs, llr = Beliefs(self._rings.layout), self._llrs(self._carrier.symbols(fit), self._has_table)
        while not beliefs.is_stuck:
            fit = self._carrier.refit(fit, beliefs.iterate(llr))
            yield (attempt := self._attempt(fit, self._has_table, is_exact=True))
            llr = attempt.soft_bits

    def _attempt(self, fit: Fit, use_table: bool, is_exact: bool = False) -> _Attempt:
        symbols = self._carrier.symbols(fit)
        soft_bits = self._llrs(symbols, use_table) if is_exact or use_table else self._quick_bits(symbols)
        result = self._codes.decoder.decode(soft_bits, warn=False)
        self._iterations += int(result.iterations)
        word = np.packbits(result.bits)
        corrected = self._codes.bch.correct(word)
        # Silence decodes to all zeros, which is a BCH codeword, and no frame after scrambling.
        return _Attempt(fit, symbols, use_table, soft_bits, result, word, corrected if word.any() else -1)

    def _quick_bits(self, symbols: NDArray[np.complex64]) -> NDArray[np.float32]:
        """The decoder takes any scale."""
        layout = self._rings.layout
        if layout.bits_per_symbol == 2:
            return layout.data_of(symbols).view(np.float32)
        if self._carrier.margin_db > _EASY_DB:
            return self._demapper.demap_roughly(symbols)
        return self._llrs(symbols, use_table=False)

    def _llrs(self, symbols: NDArray[np.complex64], use_table: bool) -> NDArray[np.float32]:
        return self._demapper.demap(symbols[None], 1, self._carrier.noise_variance, gaussian=not use_table)[0]

    def _learn_table(self, attempt: _Attempt, codeword: NDArray[np.uint8], is_urgent: bool) -> None:
        """While the noise is Gaussian, a frame's first try skips the channel table."""
        frames, demapper = self._frames_on_table, self._demapper
        if is_urgent or frames < _FRAMES_A_LESSON or frames % _FRAMES_A_LESSON == 0:
            noise_variance = self._carrier.noise_variance
            demapper.learn(attempt.symbols[None], 1, noise_variance, codeword[None], attempt.is_valid)
            self._needs_table = not (attempt.is_valid and demapper.noise_is_gaussian)
        self._frames_on_table += 1

    def _learn_distortion(self, symbols: NDArray[np.complex64], codeword: NDArray[np.uint8]) -> None:
        """From a valid frame. Rings that were fitted blindly are kept only now."""
        rings, distortion = self._rings, self.distortion
        if rings.turns is not None:
            distortion.keep(rings)
        if self._symbols_seen < self._last_look + self._pause:
            return
        if self._carrier.margin_db > _AMPLE_DB and not distortion.is_known:
            return
        news = [
            distortion.learn_image(self._frame.symbols, rings.layout),
            distortion.learn_echoes(rings.layout, symbols, codeword),
            distortion.learn_rings(rings, symbols, codeword),
        ]
        pause = _DISTORTED_PAUSE if distortion.is_known else _CLEAN_PAUSE
        self._last_look, self._pause = self._symbols_seen, 0 if any(news) else pause
