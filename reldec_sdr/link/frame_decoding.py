"""From the symbols of frames to their bits, with further tries at those that fail."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.decoding import Decoder, DecodeResult
from reldec_sdr.link.equaliser import Equaliser
from reldec_sdr.modem.calibration import Calibrator
from reldec_sdr.modem.demapper import AdaptiveDemapper
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.modem.soft_symbols import soft_symbols

_ITERATIONS_A_ROUND = 10  # of the decoder, between two passes of the equaliser
_HOPELESS_FRAMES = 64  # failures in a row, after which slow tries are skipped to keep up with the stream
_TRIED_WHEN_HOPELESS = 16  # one frame in so many still gets them, so that the link can recover
_FAILURES_TO_DOUBT_MIRROR = 4  # in a row, after which the mirror image is equalised too

Rows = NDArray[np.intp]


@dataclass
class Attempts:
    """The best so far of each frame. `symbols` have a gain of 1, and are mirrored back where `mirrored`."""

    symbols: NDArray[np.complex64]
    noise: NDArray[np.float64]
    llr: NDArray[np.float32]
    result: DecodeResult
    mirrored: NDArray[np.bool_]
    retried: NDArray[np.bool_]

    def take(self, rows: Rows, symbols: NDArray[Any], noise: NDArray[Any], result: DecodeResult) -> Rows:
        """Count the work of another try at `rows`. Keeps, and returns, those that it decoded."""
        won, own = rows[result.valid], self.result
        own.messages[rows] += result.messages
        own.unsent[rows] += result.unsent
        self.symbols[won], self.noise[won] = symbols[result.valid], noise[result.valid]
        own.codewords[won], own.rescued[won] = result.codewords[result.valid], result.rescued[result.valid]
        own.valid[won] = True
        return won

    def take_guesses(self, rows: Rows, result: DecodeResult) -> None:
        """Keep the best guesses of another try, for the frames that have no word yet."""
        own = self.result
        is_taken = result.rescued & ~own.valid[rows] & ~own.rescued[rows]
        own.codewords[rows[is_taken]], own.rescued[rows[is_taken]] = result.codewords[is_taken], True


def _shows_mirroring(frame: FrameFormat, decoder: Decoder) -> bool:
    """Not if a frame's mirror image is itself, as in BPSK; or another codeword, with no CRC to tell."""
    if not frame.constellation.points.imag.any():
        return False
    image = frame.build(np.zeros(frame.code.n, np.uint8)).conj()
    if decoder.crc is not None:
        return True
    return not decoder.first_stage().decode(frame.demap(image, 1, 0.1), warn=False).valid


class LinkFrameDecoder:
    """Demaps and decodes. A frame that fails is tried mirrored, and then by turbo equalisation: in each round
    the decoder's posteriors improve the estimate of its phase and echoes.

    Attributes:
        decoder: may be replaced between calls.
        is_mirrored: whether the last frame that decoded came with its spectrum mirrored.
    """

    def __init__(self, decoder: Decoder, demapper: AdaptiveDemapper, retries: int, calibrate: bool) -> None:
        self.decoder, self.demapper, self.is_mirrored = decoder, demapper, False
        self._frame, self._retries = demapper.frame, require_integer("retries", retries, 0, 100)
        self._calibrator = Calibrator(decoder.code) if calibrate else None
        self._soft_decoder = Decoder(
            decoder.code, "layered", max_iterations=_ITERATIONS_A_ROUND, crc=decoder.crc
        )
        self._quick: tuple[Decoder, Decoder] | None = None
        self._has_mirror_image = _shows_mirroring(self._frame, decoder)
        self._failures_in_a_row, self._has_decoded, self._needs_equaliser = 0, False, False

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
        equaliser_of: Callable[[Rows, bool], Equaliser],
    ) -> Attempts:
        """`equaliser_of` gives an Equaliser for some of these frames, mirrored or not."""
        count, is_hopeless = len(symbols), self._failures_in_a_row >= _HOPELESS_FRAMES
        symbols = symbols.conj() if self.is_mirrored else symbols
        llr = self._demap(symbols, noise)
        # Where most frames go on to the equaliser, the full decoder runs only in its last round.
        is_brief = self._retries > 0 and (is_hopeless or self._needs_equaliser)
        result = self._run(self._quick_decoder if is_brief else self.decoder, llr)
        tries = Attempts(
            symbols, noise.copy(), llr, result, np.full(count, self.is_mirrored), np.zeros(count, bool)
        )
        if not result.valid.all():
            self._try_again(tries, equaliser_of, is_hopeless)
        decoded = np.flatnonzero(result.valid)
        self._note(tries, decoded)
        if len(decoded):
            self._failures_in_a_row = count - 1 - int(decoded[-1])
        else:
            self._failures_in_a_row += count
        return tries

    def learn(self, tries: Attempts, rows: NDArray[np.bool_] | slice) -> None:
        if self.demapper.adapt:
            sent = np.take(tries.result.codewords[rows], self._frame.code.sent_positions, axis=1)
            valid = tries.result.valid[rows]
            self.demapper.learn(tries.symbols[rows], np.ones(len(sent)), tries.noise[rows], sent, valid)

    def _note(self, tries: Attempts, decoded: Rows) -> None:
        if len(decoded):
            self.is_mirrored, self._has_decoded = bool(tries.mirrored[decoded[-1]]), True
            self._needs_equaliser = len(decoded) > 1 and 2 * tries.retried.sum() > len(decoded)

    def _demap(self, symbols: NDArray[np.complex64], noise: NDArray[Any]) -> NDArray[np.float32]:
        return self.demapper.demap(symbols, np.ones(len(symbols)), noise)

    def _run(self, decoder: Decoder, llr: NDArray[np.float32]) -> DecodeResult:
        return decoder.decode(llr, calibrator=self._calibrator, warn=False)

    def _try_again(
        self, tries: Attempts, equaliser_of: Callable[[Rows, bool], Equaliser], is_hopeless: bool
    ) -> None:
        valid, first_mirrored = tries.result.valid, self.is_mirrored
        if self._has_mirror_image:
            rows = np.flatnonzero(~valid)
            symbols, noise = tries.symbols[rows].conj(), tries.noise[rows]
            result = self._run(self._quick_decoder, self._demap(symbols, noise))
            tries.mirrored[tries.take(rows, symbols, noise, result)] = not first_mirrored
        self._note(tries, np.flatnonzero(valid))
        sides = [self.is_mirrored]
        is_side_known = self._has_decoded and self._failures_in_a_row < _FAILURES_TO_DOUBT_MIRROR
        if self._has_mirror_image and not is_side_known and not valid.any():
            sides.append(not self.is_mirrored)
        for mirrored in sides:
            rows = np.flatnonzero(~valid)
            if is_hopeless and not valid.any():
                rows = rows[(self._failures_in_a_row + rows) % _TRIED_WHEN_HOPELESS == 0]
            if len(rows) and self._retries:
                symbols = tries.symbols[rows] if mirrored == first_mirrored else tries.symbols[rows].conj()
                self._equalise(tries, rows, symbols, equaliser_of(rows, mirrored), mirrored)

    def _equalise(
        self,
        tries: Attempts,
        rows: Rows,
        symbols: NDArray[np.complex64],
        equaliser: Equaliser,
        mirrored: bool,
    ) -> None:
        noise: NDArray[Any] = tries.noise[rows]
        for turn in range(self._retries + 1):
            llr = self._demap(symbols, noise)
            if turn == self._retries:
                result = self._run(self.decoder, llr)
            else:
                result = self._soft_decoder.decode(llr, True, warn=False)
            won = tries.take(rows, symbols, noise, result)
            tries.mirrored[won], tries.retried[won] = mirrored, turn > 0
            if mirrored == self.is_mirrored:
                tries.take_guesses(rows, result)
            failed = ~result.valid
            if result.posteriors is None or not failed.any():
                return
            rows, posteriors = rows[failed], result.posteriors[failed][:, self._frame.code.sent_positions]
            equaliser.keep(failed)
            if not turn:
                # These beliefs took the channel for flat, and with an echo would confirm that.
                llr, posteriors = np.zeros_like(llr), np.zeros_like(posteriors)
            extrinsic = soft_symbols(self._frame, posteriors - llr[failed])
            symbols, noise = equaliser.equalise(soft_symbols(self._frame, posteriors), extrinsic)
