"""The work of one thread or cluster worker: decode a chunk of frames and count what went wrong."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding import Decoder, DecodeResult
from reldec_sdr.simulation.chain.decoders import AnyDecoder
from reldec_sdr.simulation.chain.own import Decisions
from reldec_sdr.simulation.results.counts import COUNTS
from reldec_sdr.simulation.running.link import Batch, Link

Bits = NDArray[np.uint8]

COUNT_BITS = ("info", "all")
FRAME_ERRORS = COUNTS.index("frame_errors")
_DECODE_NS = COUNTS.index("decode_ns")


class Chunk(NamedTuple):
    """Frames `start` to `stop` of one Eb/N0 or probability."""

    point: float
    start: int
    stop: int
    # For each decoder still running, the frame errors after which it may stop; None for no limit.
    errors_wanted: dict[str, int | None]


class Outcome(NamedTuple):
    chunk: Chunk
    # For each decoder, running totals (rows, COUNTS): with a limit, a row at each frame error; then
    # a row at the last frame. So a run can end on the very frame that reaches the limit.
    totals: dict[str, NDArray[np.int64]]
    seconds: float  # the time that grows with the chunk's length


@cache
def _keep_freed_memory() -> None:
    """Keep glibc from handing each batch's arrays back to the system, as faulting them in again is slow.

    It keeps up to twice the largest block that it has freed, if that is under 32 MiB (see mallopt(3)).
    """
    np.empty(31 * 2**20, np.uint8)


class _Tally:
    """One decoder's running totals over a chunk."""

    def __init__(self, errors_wanted: int | None) -> None:
        self._errors_wanted = errors_wanted
        self._at_errors: list[NDArray[np.int64]] = []
        self._total = np.zeros(len(COUNTS), np.int64)

    @property
    def has_enough(self) -> bool:
        return self._errors_wanted is not None and self._total[FRAME_ERRORS] >= self._errors_wanted

    def add(self, per_frame: NDArray[np.int64]) -> None:
        """Add counts (COUNTS, frames)."""
        if self._errors_wanted is not None:
            ends = np.flatnonzero(per_frame[FRAME_ERRORS])[: self._errors_wanted] + 1
            if len(ends):
                between_errors = np.add.reduceat(per_frame[:, : ends[-1]], np.r_[0, ends[:-1]], axis=1)
                self._at_errors.append(self._total + between_errors.T.cumsum(axis=0))
        self._total += per_frame.sum(axis=1)

    def totals(self) -> NDArray[np.int64]:
        return np.vstack([*self._at_errors, self._total])


@dataclass(frozen=True)
class Experiment:
    """All that a worker needs; it is sent to each once."""

    link: Link
    decoders: dict[str, AnyDecoder]
    count_bits: str
    # The last batch that a chunk left unfinished, for the chunks that go on with it.
    _begun: list[tuple[tuple[float, int], Batch]] = field(default_factory=list, compare=False, repr=False)

    def run(self, chunk: Chunk) -> Outcome:
        _keep_freed_memory()
        started = time.perf_counter()
        tallies = {label: _Tally(wanted) for label, wanted in chunk.errors_wanted.items()}
        for batch, random_bits in self._batches(chunk):
            for label, tally in tallies.items():
                if not tally.has_enough:
                    tally.add(self._count(self.decoders[label], batch, random_bits))
            if all(tally.has_enough for tally in tallies.values()):
                break
        totals = {label: tally.totals() for label, tally in tallies.items()}
        seconds = time.perf_counter() - started
        if chunk.stop - chunk.start < self.link.batch_frames:
            # Making the batch takes as long however little of it is used, so it must not shrink the chunks.
            seconds = sum(int(total[-1, _DECODE_NS]) for total in totals.values()) / 1e9
        return Outcome(chunk, totals, seconds)

    @cached_property
    def _sent_columns(self) -> slice | NDArray[np.int32]:
        assert isinstance(self.link.code, Code)
        sent = self.link.code.sent_positions
        # A slice is many times faster than an index array.
        return slice(sent[0], sent[-1] + 1) if np.all(np.diff(sent) == 1) else sent

    def _batches(self, chunk: Chunk) -> Iterator[tuple[Batch, Bits | None]]:
        """Each with, if it is all zeros, the random bits that it stands for."""
        size = self.link.batch_frames
        for first in range(chunk.start - chunk.start % size, chunk.stop, size):
            part = slice(max(chunk.start - first, 0), chunk.stop - first)
            key = chunk.point, first // size
            batch = dict(self._begun).get(key) or self.link.batch(*key)
            if part.stop < size:
                self._begun[:] = [(key, batch)]
            random_bits = self.link.random_bits(*key)[part] if self.link.all_zero else None
            yield Batch(batch.bits[part], batch.sent[part], batch.llr[part]), random_bits

    def _decode(
        self, decoder: AnyDecoder, batch: Batch, random_bits: Bits | None
    ) -> tuple[DecodeResult | Decisions, Batch, int]:
        """The result, the batch to compare it with, and the nanoseconds taken.

        Decoders take a tie for 0, which is always right in the all-zero codeword. So a tied bit is counted as
        it would be in a random codeword; and a decoder that cannot show its ties is given that codeword.
        """
        decode = partial(decoder.decode, warn=self.link.channel.name.kind == "own")
        if random_bits is not None and isinstance(decoder, Decoder):
            decode = partial(decode, posteriors=True)
        elif random_bits is not None:
            sent = self.link.code.encode(random_bits)
            batch = Batch(random_bits, sent, np.where(sent, -batch.llr, batch.llr))
        started = time.perf_counter_ns()
        result = decode(batch.llr)
        elapsed = time.perf_counter_ns() - started
        if random_bits is not None and isinstance(result, DecodeResult):
            code = self.link.code
            assert isinstance(code, Code) and result.posteriors is not None
            is_tie = result.posteriors == 0
            rows = np.flatnonzero(is_tie.any(axis=1))
            words = np.where(is_tie[rows], code.encode_full(random_bits[rows]), result.codewords[rows])
            result.codewords[rows], result.bits[rows] = words, words[:, code.info_positions]
        return result, batch, elapsed

    def _count(self, decoder: AnyDecoder, batch: Batch, random_bits: Bits | None) -> NDArray[np.int64]:
        """Decode a batch and return its counts (COUNTS, frames)."""
        result, batch, elapsed = self._decode(decoder, batch, random_bits)
        if self.count_bits == "info":
            differs = result.bits != batch.bits
        else:
            assert result.codewords is not None
            differs = result.codewords[:, self._sent_columns] != batch.sent

        per_frame = np.zeros((len(COUNTS), len(differs)), np.int64)
        count = dict(zip(COUNTS, per_frame, strict=True))
        count["frames"][:] = 1
        count["rescued"][:] = result.rescued
        count["iterations"][:] = result.iterations
        count["messages"][:] = result.messages
        count["computed"][:] = result.computed
        count["decode_ns"][:] = elapsed // len(differs)
        is_wrong = differs.any(axis=1)
        if not isinstance(self.link.code, Code):
            is_wrong |= ~result.valid  # a transport block that fails its CRC is lost, whatever its payload
        # Long runs have few wrong frames, so only those are looked at more closely.
        wrong = np.flatnonzero(is_wrong)
        bit_errors = differs[wrong].sum(axis=1, dtype=np.int64)
        count["frame_errors"][wrong] = 1
        count["bit_errors"][wrong] = bit_errors
        count["squared_bit_errors"][wrong] = bit_errors**2
        count["undetected_errors"][wrong] = result.valid[wrong]
        count["wrong_rescued"][wrong] = count["rescued"][wrong]
        return per_frame
