"""From a frame of symbols to its baseband frame: carrier, demapper, LDPC and BCH, and again if that fails."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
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
_STUCK = 0.9  # unsatisfied checks over those of the try before; a refit that leaves more is not repeated
_FRESH_TRIES = 2  # for a strong frame that fails with what earlier frames have taught
_FRAMES_A_LESSON = 4  # to save time, a settled channel table learns from one frame in so many

Demapper = AdaptiveDemapper[FrameLayout]


class _Attempt(NamedTuple):
    fit: Fit
    symbols: NDArray[np.complex64]
    used_table: bool
    result: DecodeResult
    word: NDArray[np.uint8]
    corrected: int


class _Codes(NamedTuple):
    decoder: Decoder
    bch: Bch
    layout: FrameLayout


@lru_cache(maxsize=_KEPT_LAYOUTS)
def _codes_of(mode: Mode, gold_code: int, max_iterations: int) -> _Codes:
    """They take long to make, and any number of receivers and threads may share them."""
    decoder = Decoder.fast(mode.code_name, max_iterations)
    return _Codes(decoder, Bch(decoder.code), FrameLayout(mode, decoder.code, gold_code))


class Dvbs2FrameDecoder:
    """Takes frames of one stream, in order. The arguments are those of Dvbs2Receiver.

    What earlier frames have taught can only help: a strong frame that fails with it is tried without.
    """

    def __init__(
        self,
        gold_code: int,
        max_iterations: int,
        table: ChannelTable | PathLike | None,
        adapt: bool,
        retries: int,
    ) -> None:
        self._gold_code, self._max_iterations, self._retries = gold_code, max_iterations, retries
        start = GAUSSIAN if table == GAUSSIAN else load_channel_table(table)
        self._used, self._spare = _Demodulator(start, adapt), _Demodulator(start, adapt)

    @property
    def table(self) -> ChannelTable | None:
        return self._used.demapper.table if self._used.demapper else None

    def decode(self, frame: SymbolFrame) -> BasebandFrame:
        codes = _codes_of(frame.mode, self._gold_code, self._max_iterations)
        has_learned = self._used.demapper is not None
        decoded = self._used.decode(frame, codes, self._retries)
        if decoded.valid or not (has_learned and self._retries) or decoded.esn0_db < frame.mode.threshold_db:
            return decoded
        self._spare.forget()
        afresh = self._spare.decode(frame, codes, min(self._retries, _FRESH_TRIES - 1))
        if afresh.valid:
            self._used, self._spare = self._spare, self._used
        return replace(afresh if afresh.valid else decoded, iterations=decoded.iterations + afresh.iterations)


class _Demodulator:
    """Decodes a frame with the carrier and the channel table that it has learned, and learns from it."""

    def __init__(self, table: ChannelTable | str, adapt: bool) -> None:
        self._start, self._adapt, self._has_table = table, adapt, table != GAUSSIAN
        self.carrier = Carrier()
        self.demapper: Demapper | None = None
        self.forget()

    def forget(self) -> None:
        self._needs_table, self._frames_on_table = self._has_table, 0
        self.carrier.forget()
        if self.demapper:
            self.demapper.start_from(self._start)

    def decode(self, frame: SymbolFrame, codes: _Codes, retries: int) -> BasebandFrame:
        layout, carrier = codes.layout, self.carrier
        if self.demapper is None:
            self.demapper = AdaptiveDemapper(layout, self._start, self._adapt)
        self.demapper.use_frame(layout)
        carrier.load(frame, layout)
        has_hope, attempts = self._margin_db(frame.mode) > _HOPELESS_DB, []
        for attempt in islice(self._attempts(codes, self.demapper, has_hope, retries), 1 + retries):
            attempts.append(attempt)
            if attempt.corrected >= 0 or not has_hope:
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
        else:
            carrier.give_up()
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
            iterations=sum(int(attempt.result.iterations) for attempt in attempts),
            corrected_bits=max(best.corrected, 0),
            symbols=best.symbols,
        )

    def _attempts(
        self, codes: _Codes, demapper: Demapper, has_hope: bool, retries: int
    ) -> Iterator[_Attempt]:
        """Each is made only if the one before has failed."""

        def attempt(fit: Fit, use_table: bool, posteriors: bool) -> _Attempt:
            symbols = self.carrier.symbols(fit)
            result = codes.decoder.decode(
                self._soft_bits(demapper, symbols, use_table), posteriors, warn=False
            )
            word = np.packbits(result.bits)
            corrected = codes.bch.correct(word)
            # Silence decodes to all zeros, which is a BCH codeword, and no frame after scrambling.
            return _Attempt(fit, symbols, use_table, result, word, corrected if word.any() else -1)

        def unsatisfied(tried: _Attempt) -> int:
            return int(np.count_nonzero(codes.layout.code.H @ tried.result.codewords & 1))

        fits = self.carrier.fits(has_hope)
        latest = attempt(next(fits), self._needs_table, self._needs_table)
        yield latest
        if not latest.used_table:
            latest = attempt(latest.fit, self._has_table, True)
            yield latest
        for fit in islice(fits, max(retries - _REFITS - 1, 1)):
            yield attempt(fit, self._has_table, False)
        while latest.result.posteriors is not None:
            believed = soft_symbols(codes.layout, latest.result.posteriors[None]).mean[0]
            before, latest = latest, attempt(self.carrier.refit(latest.fit, believed), self._has_table, True)
            yield latest
            if unsatisfied(latest) > _STUCK * unsatisfied(before):
                return

    def _margin_db(self, mode: Mode) -> float:
        return -10 * math.log10(self.carrier.noise_variance) - mode.threshold_db

    def _soft_bits(
        self, demapper: Demapper, symbols: NDArray[np.complex64], use_table: bool
    ) -> NDArray[np.float32]:
        """The decoder takes any scale."""
        layout = demapper.frame
        if not use_table and layout.bits_per_symbol == 2:
            return layout.data_of(symbols).view(np.float32)
        if not use_table and self._margin_db(layout.mode) > _EASY_DB:
            return demapper.demap_roughly(symbols)
        return demapper.demap(symbols[None], 1, self.carrier.noise_variance, gaussian=not use_table)[0]

    def _learn(
        self, demapper: Demapper, attempt: _Attempt, codeword: NDArray[np.uint8], is_urgent: bool
    ) -> None:
        """Adapt the channel table. While the noise is Gaussian, a frame's first try skips it."""
        frames = self._frames_on_table
        if is_urgent or frames < _FRAMES_A_LESSON or frames % _FRAMES_A_LESSON == 0:
            is_valid, noise_variance = attempt.corrected >= 0, self.carrier.noise_variance
            demapper.learn(attempt.symbols[None], 1, noise_variance, codeword[None], is_valid)
            self._needs_table = not (is_valid and demapper.noise_is_gaussian)
        self._frames_on_table += 1
