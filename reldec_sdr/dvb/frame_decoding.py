"""From a stream's frames of symbols to baseband frames, whatever came before each."""

from dataclasses import replace
from functools import lru_cache

from reldec_sdr.atomic import PathLike
from reldec_sdr.decoding import Decoder
from reldec_sdr.dvb.bch import Bch
from reldec_sdr.dvb.demodulator import Codes, Demodulator
from reldec_sdr.dvb.framing import SymbolFrame
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.dvb.modes import Mode
from reldec_sdr.dvb.reports import BasebandFrame
from reldec_sdr.modem.channel_table import ChannelTable, load_channel_table
from reldec_sdr.modem.demapper import GAUSSIAN

_KEPT_LAYOUTS = 32  # of a few megabytes each
_FRESH_TRIES = 2  # for a strong frame that fails with what earlier frames have taught


@lru_cache(maxsize=_KEPT_LAYOUTS)
def _codes_of(mode: Mode, gold_code: int, max_iterations: int) -> Codes:
    """They take long to make, and any number of receivers and threads may share them."""
    decoder = Decoder.fast(mode.code_name, max_iterations)
    return Codes(decoder, Bch(decoder.code), FrameLayout(mode, decoder.code, gold_code))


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
        self._used, self._spare = Demodulator(start, adapt), Demodulator(start, adapt)

    @property
    def table(self) -> ChannelTable | None:
        return self._used.demapper.table if self._used.demapper else None

    def decode(self, frame: SymbolFrame) -> BasebandFrame:
        codes = _codes_of(frame.mode, self._gold_code, self._max_iterations)
        has_learned, was_distorted = self._used.demapper is not None, self._used.distortion.is_known
        decoded = self._used.decode(frame, codes, self._retries)
        if decoded.valid or not (has_learned and self._retries):
            return decoded
        # An equaliser for another signal would make this one look weak.
        if decoded.esn0_db < frame.mode.threshold_db and not was_distorted:
            return decoded
        self._spare.forget()
        afresh = self._spare.decode(frame, codes, min(self._retries, _FRESH_TRIES - 1))
        if afresh.valid:
            self._used, self._spare = self._spare, self._used
        return replace(afresh if afresh.valid else decoded, iterations=decoded.iterations + afresh.iterations)
