"""A real Dask scheduler, and workers in processes of their own, all bound to loopback."""

import contextlib
import multiprocessing

from distributed import LocalCluster

# Importing takes a worker longer than its work. It must import reldec_sdr itself, which some are denied.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["distributed", "pytest", "scipy.sparse", "scipy.special"])

_SILENCE = "import os; os.dup2(os.open(os.devnull, os.O_WRONLY), 2)\n"
_WORKER = """
import asyncio
from distributed import Worker

async def work():
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", death_timeout=60)
    async with Worker(address, nthreads=1, name=name, **options) as worker:
        await worker.finished()

asyncio.run(work())
"""


def loopback_scheduler():
    return LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_kwargs={"dashboard": False}, dashboard_address="127.0.0.1:0"
    )


@contextlib.contextmanager
def worker_process(address, name, prelude=""):
    program, names = _SILENCE + prelude + _WORKER, {"address": address, "name": name}
    process = _FORKS.Process(target=exec, args=(program, names))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()
