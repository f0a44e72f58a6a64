"""Workers on a Dask cluster. Importing this module imports Dask."""

import logging
import pickle
import pkgutil
import queue
import secrets
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from reldec_sdr.simulation.running.experiment import Chunk, Experiment, Outcome
from reldec_sdr.simulation.running.workers import Workers, drain
from reldec_sdr.version import __version__

try:
    from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
    from distributed.protocol.pickle import dumps
except ImportError as error:
    raise ImportError("a cluster needs Dask: pip install 'dask[distributed]'") from error

SHORTEST_CHUNK_SECONDS = 1.0
MOST_CHUNKS_A_SECOND = 100  # well within a scheduler's limit; see benchmarks/simulation/cluster_scaling.py
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1
_HURRIED_CLOSE_SECONDS = 0.2

_unpacking = threading.Lock()


def _holder_of(experiment: Experiment) -> WorkerPlugin:
    """As a plugin, the experiment reaches each worker once, even one that joins or restarts later.

    It stays packed until its first chunk, so a worker without this package can still take it.
    """
    holder: Any = WorkerPlugin()
    holder.packed, holder.version = dumps(experiment), __version__
    return holder


def _run_chunk(chunk: dict[str, Any], holder_name: str) -> Outcome:
    holder: Any = get_worker().plugins[holder_name]
    if holder.version != __version__:
        raise ValueError(f"it has reldec_sdr {__version__}, but this machine has {holder.version}")
    with _unpacking:
        if not hasattr(holder, "experiment"):
            holder.experiment = pickle.loads(holder.packed)
    return holder.experiment.run(Chunk(**chunk))


class _ChunkCall:
    """Unpickles as the outcome of its chunk.

    So the task is `pickle.loads`, and a missing package fails that task, not the worker's connection.
    """

    def __init__(self, chunk: Chunk, holder_name: str) -> None:
        self._arguments = chunk._asdict(), holder_name

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_chunk, self._arguments


def _require_package(client: Client) -> None:
    versions = client.run(pkgutil.resolve_name, "reldec_sdr.version:__version__", on_error="return")
    for address, found in versions.items():
        if isinstance(found, ImportError):
            fault = f"cannot import reldec_sdr ({found})"
        elif isinstance(found, str) and found != __version__:
            fault = f"has reldec_sdr {found}"
        else:
            continue
        raise ImportError(
            f"the Dask worker {address} {fault}; install reldec_sdr {__version__} on every worker"
        )


def _cause(error: Exception) -> str:
    if isinstance(error, KilledWorker):
        return (
            f"{error.allowed_failures + 1} workers in turn died on the same frames, perhaps for lack of "
            "memory; see their logs, or give each fewer threads"
        )
    return " ".join(f"{error} ({type(error).__name__})".split())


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
        self._events: queue.Queue[Chunk | Future | None] = queue.Queue()
        self._in_flight: set[Future] = set()
        self._threads: int | None = None
        self.chunk_seconds = SHORTEST_CHUNK_SECONDS
        self._ready = threading.Event()
        self._agent = self._start_thread(lambda: self._serve(experiment, cluster))

    def wait_until_ready(self) -> None:
        while not self._ready.wait(0.05):
            list(self.collect(0))  # raises what kept it from connecting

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
                _require_package(client)
                client.register_plugin(_holder_of(experiment), name=self._name)
                self._ready.set()
                self._relay(client)
            except ImportError:
                raise
            # Dask hands on what went wrong elsewhere under any type, a bare Exception among them.
            except Exception as error:
                raise ConnectionError(f"the Dask cluster has failed: {_cause(error)}") from error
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
            if chunks := [event for event in events if isinstance(event, Chunk)]:
                calls = [pickle.dumps(_ChunkCall(chunk, self._name)) for chunk in chunks]
                for future in client.map(pickle.loads, calls, key="reldec-chunk", pure=False):
                    self._in_flight.add(future)
                    future.add_done_callback(self._events.put)
            if finished := [event for event in events if isinstance(event, Future)]:
                self._in_flight.difference_update(finished)
                self._pass_on(client, finished)

    def _pass_on(self, client: Client, done: list[Future]) -> None:
        failed = [future for future in done if future.status == "error"]
        for outcome in client.gather([future for future in done if future not in failed]):
            self._outcomes.put(outcome)
        if failed:
            # A worker that joined late has not been checked.
            _require_package(client)
            raise failed[0].exception()

    def _count_threads(self, client: Client) -> None:
        threads = sum(client.nthreads().values())
        if threads == 0 and self._threads != 0:
            warnings.warn("the scheduler has no workers; waiting for one to join", stacklevel=1)
        self._threads = threads
        self.chunk_seconds = max(SHORTEST_CHUNK_SECONDS, threads / MOST_CHUNKS_A_SECOND)

    def _withdraw(self, client: Client) -> None:
        # Failing to tidy up after a cluster that has gone must not hide why the run ended.
        with suppress(Exception):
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
