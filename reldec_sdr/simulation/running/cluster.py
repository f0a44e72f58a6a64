"""Workers on a Dask cluster. Importing this module imports Dask."""

import logging
import queue
import secrets
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from reldec_sdr.simulation.running.experiment import Chunk, Experiment, Outcome
from reldec_sdr.simulation.running.workers import Workers, drain
from reldec_sdr.version import __version__

try:
    from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
except ImportError as error:
    raise ImportError("a cluster needs Dask: pip install 'dask[distributed]'") from error

SHORTEST_CHUNK_SECONDS = 1.0
MOST_CHUNKS_A_SECOND = 100  # well within what a scheduler manages; see benchmarks/cluster_scaling.py
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1
_HURRIED_CLOSE_SECONDS = 0.2


class _ExperimentHolder(WorkerPlugin):
    """As a plugin, the experiment reaches each worker once, even one that joins or restarts later."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.version = __version__


def _run_chunk(chunk: dict[str, Any], holder_name: str) -> Outcome:
    holder: Any = get_worker().plugins[holder_name]
    if holder.version != __version__:
        raise ValueError(f"a worker has reldec_sdr {__version__}, but this machine has {holder.version}")
    return holder.experiment.run(Chunk(**chunk))


class DaskWorkers(Workers):
    """One task a chunk. Dask runs a task again if its worker dies, and each future is read once."""

    def __init__(self, experiment: Experiment, cluster: "Client | str") -> None:
        if not isinstance(cluster, Client | str):
            raise ValueError(f"client must be a distributed.Client, not {type(cluster).__name__}")
        if isinstance(cluster, str) and not cluster.strip():
            raise ValueError("the scheduler's address is empty")
        super().__init__()
        self._name = f"reldec-{secrets.token_hex(8)}"
        # Chunks to submit, futures that have finished, and None to stop.
        self._events: queue.SimpleQueue[Chunk | Future | None] = queue.SimpleQueue()
        self._in_flight: set[Future] = set()
        self._threads: int | None = None
        self.chunk_seconds = SHORTEST_CHUNK_SECONDS
        self._ready = threading.Event()
        self._agent = self._start_thread(lambda: self._serve(experiment, cluster))

    def wait_until_ready(self) -> None:
        while not self._ready.wait(0.05):
            self.collect(0)  # raises what kept it from connecting

    def slots(self) -> int:
        return 2 * (self._threads or 1)

    def submit(self, chunk: Chunk) -> None:
        self._events.put(chunk)

    def close(self, hurry: bool) -> None:
        self._events.put(None)
        self._agent.join(_HURRIED_CLOSE_SECONDS if hurry else _CONNECT_SECONDS)

    def _serve(self, experiment: Experiment, cluster: "Client | str") -> None:
        with _connect(cluster) if isinstance(cluster, str) else nullcontext(cluster) as client:
            try:
                client.register_plugin(_ExperimentHolder(experiment), name=self._name)
                self._ready.set()
                self._relay(client)
            except (OSError, CancelledError, KilledWorker) as error:
                raise ConnectionError(f"the Dask cluster has failed: {error}") from error
            finally:
                self._withdraw(client)

    def _relay(self, client: Client) -> None:
        next_count = time.monotonic()
        while None not in (events := drain(self._events, _RECOUNT_SECONDS)):
            if client.status != "running":
                raise ConnectionError("the connection to the scheduler is lost")
            if time.monotonic() >= next_count:
                self._count_threads(client)
                next_count = time.monotonic() + _RECOUNT_SECONDS
            if chunks := [event._asdict() for event in events if isinstance(event, Chunk)]:
                for future in client.map(_run_chunk, chunks, holder_name=self._name, pure=False):
                    self._in_flight.add(future)
                    future.add_done_callback(self._events.put)
            if finished := [event for event in events if isinstance(event, Future)]:
                self._in_flight.difference_update(finished)
                for outcome in client.gather(finished):
                    self._outcomes.put(outcome)

    def _count_threads(self, client: Client) -> None:
        threads = sum(client.nthreads().values())
        if threads == 0 and self._threads != 0:
            warnings.warn("the scheduler has no workers; waiting for one to join", stacklevel=1)
        self._threads = threads
        self.chunk_seconds = max(SHORTEST_CHUNK_SECONDS, threads / MOST_CHUNKS_A_SECOND)

    def _withdraw(self, client: Client) -> None:
        # Failing to tidy up after a cluster that has gone must not hide why the run ended.
        with suppress(OSError, ValueError, KeyError):
            if client.status == "running":
                client.cancel(list(self._in_flight))
                client.unregister_worker_plugin(self._name)


@contextmanager
def _connect(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    log = logging.getLogger("distributed.client")
    was_disabled = log.disabled
    try:
        yield client
    finally:
        # A client that is closed as it tries to reconnect logs pages of traceback.
        log.disabled = True
        try:
            client.close()
        finally:
            log.disabled = was_disabled
