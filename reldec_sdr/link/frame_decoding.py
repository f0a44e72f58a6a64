"""From the symbols of frames to their bits, with further tries at those that fail."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.decoding import Decoder, DecodeResult
from reldec_sdr.decoding.probe import probe_of
from reldec_sdr.decoding.settings import PROFILES
from reldec_sdr.link.equaliser import Equaliser
from reldec_sdr.link.lessons import Lessons
from reldec_sdr.modem.calibration import Calibrator
from reldec_sdr.modem.demapper import AdaptiveDemapper
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.modem.soft_symbols import soft_symbols

_ITERATIONS_A_ROUND = 10  # of the decoder, between two passes of the equaliser
_INFORMATION_ERROR = 1.0  # bits, over the root of n: about two deviations of `_information` in a frame
_HIT = 8  # a squared error over N0, which Gaussian noise reaches outwards once in 30,000 symbols
_CLEAR_PARITIES = 8  # deviations over chance; a quarter of that lies far below any frame of the code
_BLOCK = 4  # symbols; a fade is measured over three such blocks
_FADED = 0.25  # of a frame's power: QAM data falls so low over so many symbols about once in 1e5
_SUREST_LLR = 30  # larger ones carry a whole bit too

Rows = NDArray[np.intp]
Floats = NDArray[np.float32]


@dataclass
class Attempts:
    """The best so far of each frame. `symbols` have a gain of 1, and are mirrored back where `mirrored`."""

    symbols: NDArray[np.complex64]
    noise: NDArray[np.float64]
    llr: Floats
    result: DecodeResult
    mirrored: NDArray[np.bool_]
    retried: NDArray[np.bool_]


class _Batch:
    """The tries at some frames. Until one decodes, it has a best guess for each side, mirrored or not."""

    def __init__(self, symbols: NDArray[np.complex64], noise: NDArray[np.float64], decoder: Decoder) -> None:
        count, code = len(symbols), decoder.code
        self.symbols, self.noise = symbols, noise
        self.valid, self.mirrored, self.retried = np.zeros((3, count), bool)
        self._llr = np.zeros((2, count, code.n), np.float32)
        self._words = np.zeros((2, count, code.columns), np.uint8)
        self._rescued = np.zeros((2, count), bool)
        self._messages, self._unsent = np.zeros((2, count), np.int64)
        self._code = code

    def side(self, rows: Rows, mirrored: bool) -> NDArray[np.complex64]:
        return self.symbols[rows].conj() if mirrored else self.symbols[rows]

    def words(self, rows: Rows) -> NDArray[np.uint8]:
        return self._words[self.mirrored[rows].astype(int), rows]

    def take_first(self, rows: Rows, mirrored: bool, llr: Floats, result: DecodeResult) -> None:
        self._llr[int(mirrored), rows] = llr
        self.take(rows, mirrored, result, np.ones(len(rows), bool))

    def take(
        self, rows: Rows, mirrored: bool, result: DecodeResult, is_taken: NDArray[np.bool_] | None = None
    ) -> None:
        """Count the work of a try at `rows`. Keep its words if they are valid, or the first to be rescued."""
        side = int(mirrored)
        if is_taken is None:
            is_taken = result.valid | (result.rescued & ~self._rescued[side, rows])
        self._messages[rows] += result.messages
        self._unsent[rows] += result.unsent
        self._words[side, rows[is_taken]] = result.codewords[is_taken]
        self._rescued[side, rows[is_taken]] = result.rescued[is_taken]
        won = rows[result.valid]
        self.valid[won], self.mirrored[won] = True, mirrored

    def take_equalised(
        self, rows: Rows, mirrored: bool, result: DecodeResult, symbols: NDArray[Any], noise: NDArray[Any]
    ) -> None:
        self.take(rows, mirrored, result)
        won, symbols = rows[result.valid], symbols[result.valid]
        self.symbols[won] = symbols.conj() if mirrored else symbols
        self.noise[won], self.retried[won] = noise[result.valid], True

    def finish(self, was_mirrored: bool) -> Attempts:
        """A frame that failed is taken to lie on the side of the last one that decoded."""
        rows = np.arange(len(self.valid))
        last = np.maximum.accumulate(np.where(self.valid, rows, -1))
        mirrored = np.where(last < 0, was_mirrored, self.mirrored[last])
        self.symbols[mirrored] = self.symbols[mirrored].conj()
        chosen, code = (mirrored.astype(int), rows), self._code
        words, work = self._words[chosen], (self._messages, self._unsent)
        bits = np.take(words, code.info_positions, axis=1)
        result = DecodeResult(bits, words, self.valid, self._rescued[chosen], *work, None, code.edges)
        return Attempts(self.symbols, self.noise, self._llr[chosen], result, mirrored, self.retried)


def _shows_mirroring(frame: FrameFormat, decoder: Decoder) -> bool:
    """Not if a frame's mirror image is itself, as in BPSK; or another codeword, with no CRC to tell."""
    if not frame.constellation.points.imag.any():
        return False
    image = frame.build(np.zeros(frame.code.n, np.uint8)).conj()
    if decoder.crc is not None:
        return True
    return not decoder.first_stage().decode(frame.demap(image, 1, 0.1), warn=False).valid


def _erase_fades(symbols: NDArray[np.complex64], noise: NDArray[Any]) -> None:
    """Set the symbols of deep fades to 0, or noise would pick among the codewords that differ only there."""
    count = symbols.shape[1] // _BLOCK
    whole = np.ascontiguousarray(symbols[:, : count * _BLOCK])  # NumPy before 1.23 views nothing else
    parts = whole.view(np.float32).reshape(len(symbols), count, 2 * _BLOCK)
    energy = np.einsum("fbn,fbn->fb", parts, parts)
    is_faded = energy[:, :-2] + energy[:, 1:-1] + energy[:, 2:] < 3 * _BLOCK * _FADED * (1 + noise[:, None])
    for row, block in np.argwhere(is_faded):
        # The fade may reach into the blocks on each side.
        symbols[row, max(block * _BLOCK - _BLOCK // 2, 0) : (block + 3) * _BLOCK + _BLOCK // 2] = 0


def _information(llr: Floats) -> Floats:
    """Each frame's mutual information between a code bit and its LLR, in bits, if the LLRs are true."""
    size = np.minimum(np.abs(llr), _SUREST_LLR)
    odds = np.exp(-size)
    return 1 - np.mean(np.log(1 + odds) + size * odds / (1 + odds), axis=1) / np.float32(np.log(2))


class LinkFrameDecoder:
    """Demaps and decodes, in three steps, each of which tries the frames still left mirrored too:

    1. The decoder's first stage, with the starting table.
    2. The whole decoder, with the adapted table.
    3. Turbo equalisation, with nothing adapted: in each round the decoder's posteriors improve the
       estimate of a frame's phase and echoes.

    Earlier frames bear only on the second. A frame is spared the slow steps by what its own LLRs say:
    no decoder can do with less information than the code's rate.

    Attributes:
        decoder: may be replaced between calls.
        is_mirrored: whether the last frame that decoded came with its spectrum mirrored.
    """

    def __init__(self, decoder: Decoder, demapper: AdaptiveDemapper, retries: int, calibrate: bool) -> None:
        self.decoder, self.demapper, self.is_mirrored = decoder, demapper, False
        self._frame, self._retries = demapper.frame, require_integer("retries", retries, 0, 100)
        self._calibrate, self._lessons, code = calibrate, Lessons(demapper), decoder.code
        self._soft_decoder = Decoder(code, "layered", max_iterations=_ITERATIONS_A_ROUND, crc=decoder.crc)
        self._quick: tuple[Decoder, Decoder] | None = None
        self._has_mirror_image = _shows_mirroring(self._frame, decoder)
        self._least_information = code.k / code.n - _INFORMATION_ERROR / code.n**0.5

    @property
    def _quick_decoder(self) -> Decoder:
        decoder = self.decoder
        if self._quick is None or self._quick[0] is not decoder:
            self._quick = decoder, decoder.first_stage()
        return self._quick[1]

    def decode(
        self,
        symbols: NDArray[np.complex64],
        noise: NDArray[np.float64],
        is_sure: NDArray[np.bool_],
        equaliser_of: Callable[[Rows], Equaliser],
    ) -> Attempts:
        """It changes `symbols` and `noise`. A frame that is not `is_sure` may be noise, unless it decodes."""
        _erase_fades(symbols, noise)
        batch = _Batch(symbols, noise, self.decoder)
        for mirrored in self._sides(batch):
            if len(rows := np.flatnonzero(~batch.valid)):
                llr = self.demapper.demap_unadapted(batch.side(rows, mirrored), 1, noise[rows])
                batch.take_first(rows, mirrored, llr, self._quick_decoder.decode(llr, warn=False))
        information = np.zeros(len(symbols), np.float32)
        for part in self._lessons.split(~batch.valid):
            rows = np.arange(part.start, part.stop)
            if len(failed := rows[~batch.valid[rows]]):
                information[failed] = self._try_adapted(batch, failed)
            self._collect(batch, rows[(batch.valid | is_sure)[rows]])
        if self._retries and len(rows := np.flatnonzero(~batch.valid)):
            self._try_equalised(batch, rows, information[rows], equaliser_of(rows))
        tries = batch.finish(self.is_mirrored)
        self.is_mirrored = bool(tries.mirrored[-1])
        return tries

    def _sides(self, batch: _Batch) -> list[bool]:
        """The likelier comes first, which only saves time."""
        if not self._has_mirror_image:
            return [False]
        decoded = batch.mirrored[batch.valid]
        likelier = bool(decoded[-1]) if len(decoded) else self.is_mirrored
        return [likelier, not likelier]

    def _collect(self, batch: _Batch, rows: Rows) -> None:
        if self.demapper.is_learning:
            symbols, mirrored = batch.symbols[rows], batch.mirrored[rows]
            symbols[mirrored] = symbols[mirrored].conj()
            self._lessons.collect(symbols, batch.noise[rows], batch.words(rows), batch.valid[rows])

    def _decode_fully(self, llr: Floats) -> DecodeResult:
        decoder = self.decoder
        if not self._calibrate or decoder.name in PROFILES:
            return decoder.decode(llr, warn=False)  # a profile finds each frame's scale itself
        return decoder.decode(llr, calibrator=Calibrator(decoder.code, remembers=False), warn=False)

    def _try_adapted(self, batch: _Batch, rows: Rows) -> Floats:
        """Returns the information in these frames, which is the same on both sides."""
        llr = self.demapper.demap(batch.symbols[rows], 1, batch.noise[rows])
        information = _information(llr)
        for mirrored in self._sides(batch):
            is_tried = (information > self._least_information) & ~batch.valid[rows]
            if len(tried := rows[is_tried]):
                own = llr[is_tried]
                if mirrored:
                    own = self.demapper.demap(batch.side(tried, mirrored), 1, batch.noise[tried])
                batch.take(tried, mirrored, self._decode_fully(own))
        return information

    def _try_equalised(self, batch: _Batch, rows: Rows, before: Floats, equaliser: Equaliser) -> None:
        # The first round has only the known symbols, and so serves both sides. The decoder's beliefs so far
        # took the channel for flat, and with an echo would confirm that.
        unknown = soft_symbols(self._frame, np.zeros((len(rows), self._frame.code.n), np.float32))
        symbols, noise = equaliser.equalise(unknown, unknown)
        information = _information(self._demap_equalised(symbols, noise))
        # Known symbols alone may give a worse estimate than the one before, so that is no reason to stop.
        has_hope = self._may_get_there(before, np.maximum(before, information), self._retries - 1)
        for mirrored in self._sides(batch):
            if (kept := has_hope & ~batch.valid[rows]).any():
                own = symbols[kept].conj() if mirrored else symbols[kept]
                self._run_rounds(
                    batch, rows[kept], mirrored, own, noise[kept], equaliser.only(kept, mirrored)
                )

    def _demap_equalised(self, symbols: NDArray[np.complex64], noise: NDArray[Any]) -> Floats:
        """With the starting table where a frame shows interference, and else as for Gaussian noise."""
        _erase_fades(symbols, noise)
        llr = self.demapper.demap(symbols, 1, noise, gaussian=True)
        outermost = np.abs(self._frame.constellation.points).max()
        is_hit = np.abs(symbols).max(axis=1) > outermost + np.sqrt(_HIT * noise)
        llr[is_hit] = self.demapper.demap_unadapted(symbols[is_hit], 1, noise[is_hit])
        return llr

    def _may_get_there(self, before: Floats, now: Floats, rounds: int) -> NDArray[np.bool_]:
        """Whether so many more rounds, each gaining as much as the last, would bring enough information."""
        return now + rounds * np.maximum(now - before, 0) > self._least_information

    def _is_no_codeword(self, llr: Floats) -> NDArray[np.bool_]:
        """Whether the parities fail though the LLRs are sure, as on the wrong side or with another code."""
        probe = probe_of(self._frame.code)
        frames = probe.column_map.spread(llr)
        _, parity, promised = probe.evidence.scores(frames, np.ones(len(frames), np.float32)).T
        return (promised > _CLEAR_PARITIES) & (parity < promised / 4)

    def _run_rounds(
        self,
        batch: _Batch,
        rows: Rows,
        mirrored: bool,
        symbols: NDArray[np.complex64],
        noise: NDArray[Any],
        equaliser: Equaliser,
    ) -> None:
        before = np.zeros(len(rows), np.float32)
        for rounds_left in reversed(range(self._retries)):
            llr = self._demap_equalised(symbols, noise)
            result = self._soft_decoder.decode(llr, True, warn=False)
            batch.take_equalised(rows, mirrored, result, symbols, noise)
            now = _information(llr)
            goes_on = self._may_get_there(before, now, rounds_left)
            goes_on &= ~result.valid & (rounds_left > 0)
            is_enough = ~result.valid & (now > self._least_information)
            is_other = is_enough & self._is_no_codeword(llr)
            goes_on &= ~is_other
            if (is_last := is_enough & ~is_other & ~goes_on).any():
                last = self._decode_fully(llr[is_last])
                batch.take_equalised(rows[is_last], mirrored, last, symbols[is_last], noise[is_last])
            if result.posteriors is None or not goes_on.any():
                return
            rows, before, equaliser = rows[goes_on], now[goes_on], equaliser.only(goes_on)
            posteriors = result.posteriors[goes_on][:, self._frame.code.sent_positions]
            extrinsic = soft_symbols(self._frame, posteriors - llr[goes_on])
            symbols, noise = equaliser.equalise(soft_symbols(self._frame, posteriors), extrinsic)
