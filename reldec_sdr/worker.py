"""A thread that runs only the latest of the jobs it is given."""

import threading
from collections.abc import Callable


class LatestJobWorker:
    """A job that is still waiting when another comes is dropped, so no backlog can build.

    The thread rests for `rest_seconds` after each job.
    """

    def __init__(self, name: str, rest_seconds: float, on_error: Callable[[Exception], None]) -> None:
        self._name, self._rest_seconds, self._on_error = name, rest_seconds, on_error
        self._changed = threading.Condition()
        self._waiting: Callable[[], None] | None = None
        self._thread: threading.Thread | None = None
        self._stopping = False

    def start(self) -> None:
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=self._name, daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], None]) -> None:
        with self._changed:
            self._waiting = job
            self._changed.notify()

    def stop(self) -> None:
        """Finish the running job, and start no other."""
        with self._changed:
            self._stopping = True
            self._changed.notify()
        if self._thread is not None:
            self._thread.join()

    def _run(self) -> None:
        while job := self._next_job():
            try:
                job()
            except Exception as error:
                self._on_error(error)
            with self._changed:
                self._changed.wait_for(lambda: self._stopping, self._rest_seconds)

    def _next_job(self) -> Callable[[], None] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or self._waiting)
            if self._stopping:
                return None
            job, self._waiting = self._waiting, None
            return job
