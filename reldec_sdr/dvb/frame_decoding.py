"""From a frame of symbols to its baseband frame: carrier, demapper, LDPC and BCH, and again if that fails."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.decoding import Decoder, DecodeResult
from reldec_sdr.dvb.baseband import read_header
from reldec_sdr.dvb.bch import Bch
from reldec_sdr.dvb.carrier import Carrier, Fit
from reldec_sdr.dvb.framing import SymbolFrame
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.dvb.modes import Mode
from reldec_sdr.dvb.reports import BasebandFrame
from reldec_sdr.dvb.sequences import baseband_scrambler
from reldec_sdr.modem.channel_table import ChannelTable, load_channel_table
from reldec_sdr.modem.demapper import GAUSSIAN, AdaptiveDemapper
from reldec_sdr.modem.soft_symbols import soft_symbols

_KEPT_LAYOUTS = 32  # of a few megabytes each
_HOPELESS_DB = -1.5  # over a mode's threshold; a weaker frame hardly ever decodes, and gets one try
_EASY_DB = 0.8  # over a mode's threshold; a stronger frame decodes from the quicker, rough soft bits
_REFITS = 2  # of the retries, kept for code-aided phase recovery
_MOST_FAILURES = 6  # frames that fail all retries; then retries are skipped, lest a live receiver stall
_FRAMES_A_FAILURE = 8  # frames after which one such failure is forgotten
_FRAMES_A_LESSON = 4  # to save time, a settled channel table learns from one frame in so many

Demapper = AdaptiveDemapper[FrameLayout]


class _Attempt(NamedTuple):
    fit: Fit
    symbols: NDArray[np.complex64]
    used_table: bool
    result: DecodeResult
    word: NDArray[np.uint8]
    corrected: int


class Dvbs2FrameDecoder:
    """Takes the frames of one stream, in order. The arguments are those of Dvbs2Receiver."""

    def __init__(
        self,
        samples_per_symbol: float,
        gold_code: int,
        max_iterations: int,
        table: ChannelTable | PathLike | None,
        adapt: bool,
        retries: int,
    ) -> None:
        @cache
        def codes_of(name: str) -> tuple[Decoder, Bch]:
            decoder = Decoder.fast(name, max_iterations)
            return decoder, Bch(decoder.code)

        @lru_cache(maxsize=_KEPT_LAYOUTS)
        def layout_of(mode: Mode) -> FrameLayout:
            return FrameLayout(mode, codes_of(mode.code_name)[0].code, gold_code)

        self._codes_of, self._layout_of = codes_of, layout_of
        self._samples_per_symbol, self._adapt, self._retries = samples_per_symbol, adapt, retries
        self._start = GAUSSIAN if table == GAUSSIAN else load_channel_table(table)
        self._has_table = self._needs_table = table != GAUSSIAN
        self._carrier, self._frames_on_table, self._failures = Carrier(), 0, 0.0
        self.demapper: Demapper | None = None

    def decode(self, frame: SymbolFrame) -> BasebandFrame:
        layout, carrier = self._layout_of(frame.mode), self._carrier
        if self.demapper is None:
            self.demapper = AdaptiveDemapper(layout, self._start, self._adapt)
        self.demapper.use_frame(layout)
        carrier.load(frame, layout)
        self._failures = max(self._failures - 1 / _FRAMES_A_FAILURE, 0)
        has_hope = self._margin_db(frame.mode) > _HOPELESS_DB and self._failures < _MOST_FAILURES
        attempts, tries = [], 1 + self._retries if has_hope else 1
        for attempt in islice(self._attempts(layout, self.demapper, has_hope), tries):
            attempts.append(attempt)
            if attempt.corrected >= 0:
                break
        valid = attempts[-1].corrected >= 0
        best = attempts[-1 if valid else 0]
        codeword = best.result.codewords
        if valid and not best.result.valid:  # as after a burst among the parity bits
            codeword = layout.code.encode(np.unpackbits(best.word))
        if any(attempt.used_table for attempt in attempts):
            self._learn(self.demapper, best, codeword, is_urgent=len(attempts) > 1)
        if valid:
            carrier.confirm(best.fit, codeword)
            self._failures = max(self._failures - 1, 0)
        else:
            carrier.give_up()
            self._failures += 1 if has_hope else 0
        size = self._codes_of(frame.mode.code_name)[1].k // 8
        content = (best.word[:size] ^ baseband_scrambler()[:size]).tobytes()
        header = read_header(content)
        frequency = carrier.frequency if valid else frame.frequency
        return BasebandFrame(
            mode=frame.mode,
            valid=valid,
            header=header,
            data=content if header is None else content[: header.frame_bytes],
            start=frame.start * self._samples_per_symbol,
            esn0_db=-10 * math.log10(carrier.noise_variance),
            frequency_offset=-frequency if frame.is_mirrored else frequency,
            mirrored=frame.is_mirrored,
            iterations=sum(int(attempt.result.iterations) for attempt in attempts),
            corrected_bits=max(best.corrected, 0),
            symbols=best.symbols,
        )

    def _attempts(self, layout: FrameLayout, demapper: Demapper, has_hope: bool) -> Iterator[_Attempt]:
        """Each is made only if the one before has failed."""

        def attempt(fit: Fit, use_table: bool, posteriors: bool) -> _Attempt:
            decoder, bch = self._codes_of(layout.mode.code_name)
            symbols = self._carrier.symbols(fit)
            result = decoder.decode(self._soft_bits(demapper, symbols, use_table), posteriors, warn=False)
            word = np.packbits(result.bits)
            corrected = bch.correct(word)
            # Silence decodes to all zeros, which is a BCH codeword, and no frame after scrambling.
            return _Attempt(fit, symbols, use_table, result, word, corrected if word.any() else -1)

        fits = self._carrier.fits(has_hope)
        latest = attempt(next(fits), self._needs_table, self._needs_table)
        yield latest
        if not latest.used_table:
            latest = attempt(latest.fit, self._has_table, True)
            yield latest
        for fit in islice(fits, max(self._retries - _REFITS - 1, 1)):
            yield attempt(fit, self._has_table, False)
        while latest.result.posteriors is not None:
            believed = soft_symbols(layout, latest.result.posteriors[None]).mean[0]
            latest = attempt(self._carrier.refit(latest.fit, believed), self._has_table, True)
            yield latest

    def _margin_db(self, mode: Mode) -> float:
        return -10 * math.log10(self._carrier.noise_variance) - mode.threshold_db

    def _soft_bits(
        self, demapper: Demapper, symbols: NDArray[np.complex64], use_table: bool
    ) -> NDArray[np.float32]:
        """The decoder takes any scale."""
        layout = demapper.frame
        if not use_table and layout.bits_per_symbol == 2:
            return layout.data_of(symbols).view(np.float32)
        if not use_table and self._margin_db(layout.mode) > _EASY_DB:
            return demapper.demap_roughly(symbols)
        return demapper.demap(symbols[None], 1, self._carrier.noise_variance, gaussian=not use_table)[0]

    def _learn(
        self, demapper: Demapper, attempt: _Attempt, codeword: NDArray[np.uint8], is_urgent: bool
    ) -> None:
        """Adapt the channel table. While the noise is Gaussian, a frame's first try skips it."""
        frames = self._frames_on_table
        if is_urgent or frames < _FRAMES_A_LESSON or frames % _FRAMES_A_LESSON == 0:
            is_valid, noise_variance = attempt.corrected >= 0, self._carrier.noise_variance
            demapper.learn(attempt.symbols[None], 1, noise_variance, codeword[None], is_valid)
            self._needs_table = not (is_valid and demapper.noise_is_gaussian)
        self._frames_on_table += 1
