"""A real Dask scheduler, and workers in processes of their own, all bound to loopback."""

import contextlib
import subprocess
import sys

from distributed import LocalCluster

_WORKER = """
import asyncio, sys
from distributed import Worker

async def work():
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", death_timeout=60)
    async with Worker(sys.argv[1], nthreads=1, name=sys.argv[2], **options) as worker:
        await worker.finished()

asyncio.run(work())
"""


def loopback_scheduler():
    return LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_kwargs={"dashboard": False}, dashboard_address="127.0.0.1:0"
    )


@contextlib.contextmanager
def worker_process(address, name, prelude=""):
    with subprocess.Popen(
        [sys.executable, "-c", prelude + _WORKER, address, name], stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()
