"""What a run asks of its workers, and the workers that are threads of this process."""

import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeVar

from reldec_sdr.decoding.threads import too_many_threads
from reldec_sdr.simulation.running.experiment import Chunk, Experiment, Outcome

Item = TypeVar("Item")

_RELEASE_SECONDS = 2


class Workers(ABC):
    """Runs chunks off the main thread, which only waits on a queue and so hears Ctrl-C at once."""

    chunk_seconds: float  # how long a chunk should take

    def __init__(self) -> None:
        self._outcomes: queue.Queue[Outcome | BaseException] = queue.Queue()

    def wait_until_ready(self) -> None:  # noqa: B027
        """Raise now if no work can be done."""

    @abstractmethod
    def slots(self) -> int:
        """How many chunks should be in flight to keep every worker busy."""

    @abstractmethod
    def submit(self, chunk: Chunk) -> None: ...

    @abstractmethod
    def close(self, hurry: bool) -> None:
        """Give up the chunks in flight. In a `hurry`, do not wait for the tidying up to end."""

    def release_memory(self) -> MemoryError:
        """Free what can be freed once memory has run out, and return the error to report."""
        return MemoryError("the run is out of memory")

    def collect(self, timeout: float) -> Iterator[Outcome]:
        """Finished chunks, each once and in any order, or none after `timeout` seconds; then any failure."""
        items = drain(self._outcomes, timeout)
        yield from (item for item in items if isinstance(item, Outcome))
        for item in items:
            if isinstance(item, BaseException):
                raise item

    def _start_thread(self, work: Callable[[], None]) -> threading.Thread:
        def pass_errors_on() -> None:
            try:
                work()
            except BaseException as error:
                self._outcomes.put(error)

        # Python waits for a thread pool at exit, which would hold Ctrl-C up for a slow frame.
        thread = threading.Thread(target=pass_errors_on, name="reldec-simulate", daemon=True)
        thread.start()
        return thread


def drain(items: "queue.Queue[Item]", timeout: float) -> list[Item]:
    """All that a queue with one reader holds, after waiting up to `timeout` seconds for the first."""
    # Not for a SimpleQueue, which in some Pythons waits for ever once its time has run out.
    try:
        return [items.get(timeout=timeout), *(items.get() for _ in range(items.qsize()))]
    except queue.Empty:
        return []


class LocalThreads(Workers):
    chunk_seconds = 0.1

    def __init__(self, experiment: Experiment, threads: int) -> None:
        super().__init__()
        self._experiment = experiment
        self._threads = threads
        self._chunks: queue.Queue[Chunk | None] = queue.Queue()
        self._closed = False
        self._started: list[threading.Thread] = []

    def wait_until_ready(self) -> None:
        try:
            for _ in range(self._threads):
                self._started.append(self._start_thread(self._work))
        except RuntimeError as error:
            raise MemoryError from error

    def _work(self) -> None:
        while (chunk := self._chunks.get()) is not None and not self._closed:
            self._outcomes.put(self._experiment.run(chunk))

    def release_memory(self) -> MemoryError:
        self.close(hurry=False)
        deadline = time.monotonic() + _RELEASE_SECONDS
        for thread in self._started:
            thread.join(max(deadline - time.monotonic(), 0))
        return too_many_threads(self._threads)

    def slots(self) -> int:
        return self._threads + 1

    def submit(self, chunk: Chunk) -> None:
        self._chunks.put(chunk)

    def close(self, hurry: bool) -> None:
        self._closed = True
        for _ in range(self._threads):
            self._chunks.put(None)
