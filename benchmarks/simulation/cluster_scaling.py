"""What a chunk costs the Dask scheduler and the client, and so how many worker threads they can feed.

The scheduler and one worker run as processes of their own on loopback. Chunks are made tiny, so that
there are many; their cost to the scheduler and the client does not depend on their length.
"""

import subprocess
import sys
import time

from distributed import Client
from distributed.utils import open_port

import reldec_sdr as rs
from reldec_sdr.simulation.running import cluster

CHUNKS = 2000
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start_dask(*arguments: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-m", "dask", *arguments, *LOOPBACK], stderr=subprocess.DEVNULL)


def cpu_seconds(client: Client) -> dict[str, float]:
    return {"scheduler": client.run_on_scheduler(lambda: time.process_time()), "client": time.process_time()}


def measure(client: Client) -> None:
    decoder = rs.Decoder.fast("wran-384-256")
    chunk_seconds, most_chunks = cluster.SHORTEST_CHUNK_SECONDS, cluster.MOST_CHUNKS_A_SECOND
    cluster.SHORTEST_CHUNK_SECONDS, cluster.MOST_CHUNKS_A_SECOND = 0, 10**9  # every chunk the smallest
    rs.simulate(decoder.code, 4, decoder, frames=100, client=client)
    before = cpu_seconds(client)
    rs.simulate(decoder.code, 4, decoder, frames=CHUNKS * decoder.lanes, client=client)
    costs = {name: (after - before[name]) / CHUNKS for name, after in cpu_seconds(client).items()}
    for name, cost in costs.items():
        print(f"{name:9} {cost * 1e3:5.2f} ms of CPU a chunk, over {CHUNKS:,} chunks")
    capacity = 1 / max(costs.values())
    print(f"{capacity:,.0f} chunks/s: {capacity * chunk_seconds:,.0f} threads at {chunk_seconds:g} s a chunk")
    print(f"a run sends at most {most_chunks} a second, which is {most_chunks / capacity:.0%} of that")


def main() -> None:
    port = open_port("127.0.0.1")
    address = f"tcp://127.0.0.1:{port}"
    processes = [
        start_dask("scheduler", "--port", str(port)),
        start_dask("worker", address, "--nthreads", "4", "--no-nanny"),
    ]
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
            measure(client)
    finally:
        for process in processes:
            process.kill()
            process.wait()


if __name__ == "__main__":
    main()
