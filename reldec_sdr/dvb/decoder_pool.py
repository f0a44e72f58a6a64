"""Decodes a stream's frames on any number of threads, and gives them back in order."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import cycle

from reldec_sdr.dvb.frame_decoding import Dvbs2FrameDecoder
from reldec_sdr.dvb.framing import SymbolFrame
from reldec_sdr.dvb.reports import BasebandFrame

_FRAMES_A_THREAD = 3  # that may wait; it bounds the memory and the delay

Decoded = Iterator[tuple[SymbolFrame, BasebandFrame]]


class DecoderPool:
    """Each thread has its own decoder and takes its turn, so that no result depends on their timing."""

    def __init__(self, make_decoder: Callable[[], Dvbs2FrameDecoder], threads: int) -> None:
        decoders = [make_decoder() for _ in range(threads)]
        self.first = decoders[0]
        self._workers = [ThreadPoolExecutor(1) for _ in decoders] if threads > 1 else []
        self._turns = cycle(zip(self._workers, decoders, strict=False))
        self._waiting: deque[tuple[SymbolFrame, Future[BasebandFrame]]] = deque()

    def decode(self, frames: Iterator[SymbolFrame]) -> Decoded:
        """What is done by the time that these have been handed out."""
        most_waiting = _FRAMES_A_THREAD * len(self._workers)
        for frame in frames:
            if not self._workers:
                yield frame, self.first.decode(frame)
                continue
            worker, decoder = next(self._turns)
            self._waiting.append((frame, worker.submit(decoder.decode, frame)))
            yield from self.collect(most_waiting)
        yield from self.collect(most_waiting)

    def collect(self, most_waiting: int = 0) -> Decoded:
        while self._waiting and (len(self._waiting) > most_waiting or self._waiting[0][1].done()):
            frame, decoded = self._waiting.popleft()
            yield frame, decoded.result()

    def close(self) -> None:
        for worker in self._workers:
            worker.shutdown()
