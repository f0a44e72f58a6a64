"""The link's receiver: samples in, frames out."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.decoding import Decoder
from reldec_sdr.diagnosis.failure_watch import StreamWatch
from reldec_sdr.kernels.signal.front_end import RATE
from reldec_sdr.link.equaliser import Equaliser
from reldec_sdr.link.frame_decoding import LinkFrameDecoder
from reldec_sdr.link.frame_finder import SURE_WHEN_DUE, FrameFinder
from reldec_sdr.link.missing_frames import MissingFrames
from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.modem.demapper import AdaptiveDemapper
from reldec_sdr.modem.estimation import ChannelEstimate, Smoother
from reldec_sdr.modem.front_end import as_samples
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format

RETRIES = 6

_PIECE_SYMBOLS = 2**15  # long enough to hide what a call costs
_MOST_PIECE_SAMPLES = 2**19  # short enough to stay in the cache
_FLUSH_SYMBOLS = 64  # more than the front end and the matched filter hold back
_FLUSH_FRAMES = 2  # the search may wait so long for a frame that is due, before it looks for an earlier one
_NOISE_DEVIATIONS = 4  # by which a frame's own N0 may differ from the smoothed one, and still give way to it


@dataclass(frozen=True)
class ReceivedFrames:
    """One row or value for each frame found, in order.

    Attributes:
        bits: (frames, k), less any CRC.
        valid, rescued, messages, iterations: as in DecodeResult, with the work of all tries.
        retried: it decoded only once its phase and echoes had been estimated again.
        mirrored: its spectrum was mirrored. That makes no difference to BPSK, and is not seen there.
        start: the input sample at which its first symbol peaks.
        frequency_offset: in its middle, as a fraction of the symbol rate.
        gain, noise_variance, esn0_db: after a matched filter of unit energy. Echoes count as noise, unless
            the frame was retried.
        symbols: (frames, frame.symbols), over their gain.
    """

    bits: NDArray[np.uint8]
    valid: NDArray[np.bool_]
    rescued: NDArray[np.bool_]
    messages: NDArray[np.int64]
    iterations: NDArray[np.int64]
    retried: NDArray[np.bool_]
    mirrored: NDArray[np.bool_]
    start: NDArray[np.float64]
    frequency_offset: NDArray[np.float64]
    gain: NDArray[np.complex128]
    noise_variance: NDArray[np.float64]
    esn0_db: NDArray[np.float64]
    symbols: NDArray[np.complex64]

    def __len__(self) -> int:
        return len(self.bits)

    def __getitem__(self, rows: NDArray[Any] | slice) -> "ReceivedFrames":
        return ReceivedFrames(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def join(parts: list["ReceivedFrames"]) -> "ReceivedFrames":
        if len(parts) == 1:
            return parts[0]
        columns = ([getattr(part, field.name) for part in parts] for field in fields(ReceivedFrames))
        joined: list[Any] = [np.concatenate(column) for column in columns]
        return ReceivedFrames(*joined)


class LinkReceiver:
    """Takes baseband samples in pieces of any size, and returns the frames in them. It serves one thread.

    Args:
        frame: the format sent. It needs a preamble of 16 or more symbols, and 16 or more pilots.
        samples_per_symbol: from 2 to 1,024. It need not be whole.
        rolloff: of the transmitter's pulse, from 0.2 to 0.5.
        max_frequency_offset: the range searched each way, as a fraction of the symbol rate, up to 0.5.
        decoder: a Decoder of the frame's code; by default `Decoder.auto`. Its CRC is checked and removed.
        table, adapt: as for AdaptiveDemapper.
        retries: rounds of turbo equalisation for a frame that fails.
        smoothing: from 0 (none) to 0.999, the weight of earlier frames in the noise variance and Es/N0.
        calibrate: False makes the decoder trust the scale of the LLRs.
        report: is told once, in words, what may be wrong when nearly every frame fails.

    Attributes:
        frames, valid_frames: those found so far, and those of them that decoded.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: float = 4,
        rolloff: float = 0.35,
        max_frequency_offset: float = 0.5,
        decoder: Decoder | None = None,
        *,
        table: ChannelTable | PathLike | None = None,
        adapt: bool = True,
        retries: int = RETRIES,
        smoothing: float = 0.0,
        calibrate: bool = True,
        report: Callable[[str], None] | None = None,
    ) -> None:
        self.frame = require_frame_format(frame)
        self.finder = FrameFinder(frame, samples_per_symbol, rolloff, max_frequency_offset)
        self.samples_per_symbol, self._rolloff = samples_per_symbol, rolloff
        self.demapper = AdaptiveDemapper(frame, table, adapt)
        decoder = self._fitting(Decoder.auto(frame.code) if decoder is None else decoder)
        self._decoding = LinkFrameDecoder(decoder, self.demapper, retries, calibrate)
        self._smoother = Smoother(smoothing)
        self._watch = StreamWatch(report, False, frame.code, decoder.crc, "") if report else None
        self._piece = min(int(_PIECE_SYMBOLS * samples_per_symbol), _MOST_PIECE_SAMPLES)
        self.payload_bits = frame.code.k - (decoder.crc.width if decoder.crc else 0)
        self.frames = self.valid_frames = 0
        self._missing = MissingFrames(frame.symbols, self.finder.oversample)
        kinds = (bool, bool, np.int64, np.int64, bool, bool, float, float, complex, float, float)
        columns: list[Any] = [np.zeros((0, self.payload_bits), np.uint8)]
        columns += [np.zeros(0, kind) for kind in kinds]
        columns.append(np.zeros((0, frame.symbols), np.complex64))
        self._nothing = ReceivedFrames(*columns)

    def _fitting(self, decoder: Decoder) -> Decoder:
        code = self.frame.code
        wanted = code.fingerprint, code.n
        if not isinstance(decoder, Decoder) or (decoder.code.fingerprint, decoder.code.n) != wanted:
            raise ValueError(f"decoder must be a Decoder of {code.name}, not {decoder!r}")
        return decoder

    @property
    def lost_frames(self) -> int:
        """Those that did not decode, and those missing from a run of frames after a fade or lost samples."""
        return self.frames - self.valid_frames + self._missing.count

    @property
    def decoder(self) -> Decoder:
        """Another with the same CRC may take its place at any time."""
        return self._decoding.decoder

    @decoder.setter
    def decoder(self, decoder: Decoder) -> None:
        if self._fitting(decoder).crc != self.decoder.crc:
            raise ValueError("a receiver's CRC cannot change")
        self._decoding.decoder = decoder

    def push(self, samples: ArrayLike) -> ReceivedFrames:
        """The frames that these samples complete. A frame is complete some 20 symbols after its end."""
        stream = as_samples(samples)
        found = (
            self._receive(stream[first : first + self._piece]) for first in range(0, len(stream), self._piece)
        )
        return ReceivedFrames.join([frames for frames in found if len(frames)] or [self._nothing])

    def flush(self) -> ReceivedFrames:
        """At the end of a stream: the frames that are not yet out."""
        symbols = _FLUSH_SYMBOLS + _FLUSH_FRAMES * self.frame.symbols
        return self.push(np.zeros(int(symbols * self.samples_per_symbol), np.complex64))

    def _receive(self, samples: NDArray[np.complex64]) -> ReceivedFrames:
        fixes, symbols = self.finder.push(samples)
        if not len(fixes):
            return self._nothing
        gain = fixes["gain"] * np.sqrt(self.samples_per_symbol / RATE) * np.exp(1j * fixes["phase"])
        power = np.abs(gain) ** 2
        smoothed = self._smoother.update(
            ChannelEstimate(gain, fixes["noise"] * power, -10 * np.log10(fixes["noise"]))
        )

        def equaliser_of(rows: NDArray[np.intp]) -> Equaliser:
            received = self.finder.oversample(fixes[rows])
            is_real = not self.frame.constellation.points.imag.any()
            return Equaliser(received, fixes[rows], self._rolloff, is_real, self.finder.follow_phase)

        noise, is_sure = smoothed.noise_variance / power, fixes["evidence"] > SURE_WHEN_DUE
        # After another sender or a change of gain, the smoothed noise is not this frame's.
        is_alike = np.abs(np.log(noise / fixes["noise"])) < _NOISE_DEVIATIONS / self.frame.symbols**0.5
        tries = self._decoding.decode(
            symbols, np.where(is_alike, noise, fixes["noise"]), is_sure, equaliser_of
        )
        result, code = tries.result, self.frame.code
        frames = ReceivedFrames(
            np.take(result.codewords, code.info_positions[: self.payload_bits], axis=1),
            result.valid,
            result.rescued,
            result.messages,
            result.iterations,
            tries.retried,
            tries.mirrored,
            fixes["start"] * (self.samples_per_symbol / RATE),
            fixes["frequency"] + fixes["drift"] * (self.frame.symbols / 2),
            gain,
            np.where(tries.retried, tries.noise, noise) * power,
            np.where(tries.retried, -10 * np.log10(tries.noise), smoothed.esn0_db),
            tries.symbols,
        )
        is_frame = result.valid | is_sure
        rows = slice(None) if is_frame.all() else is_frame  # a slice copies nothing
        if self._watch is not None and is_frame.any():
            self._watch.observe(tries.llr[rows], result.valid[rows], ())
        self._missing.note(fixes[rows])
        self.frames += int(np.count_nonzero(is_frame))
        self.valid_frames += int(np.count_nonzero(result.valid))
        return frames[rows]
