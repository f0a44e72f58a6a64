import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from support.simulation import RELDEC, untimed, wait_until

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.simulation.running.experiment import Experiment

distributed = pytest.importorskip("distributed")

from support.cluster import loopback_scheduler, worker_process  # noqa: E402

WRAN = rs.load_code("wran-384-256")


@pytest.fixture(scope="module")
def client():
    with (
        loopback_scheduler() as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        worker_process(cluster.scheduler_address, "first"),
        worker_process(cluster.scheduler_address, "second"),
    ):
        client.wait_for_workers(2, timeout=120)
        yield client


def test_own_functions_and_transport_blocks_reach_the_workers(client):
    block = rs.nr.TransportBlock(300, 600, modulation_order=4, decoder="fast")
    run = {"channel": "impulsive", "impairment": lambda symbols, _: 0.9 * symbols, "frames": 60}
    results = rs.simulate(block, 5, **run, client=client)
    assert untimed(results) == untimed(rs.simulate(block, 5, **run)) and results[0].frame_errors


@pytest.mark.parametrize("limits", [{"frames": 1001}, {"frame_errors": 15}])
def test_a_cluster_gives_the_counts_of_one_thread(client, limits):
    run = {"code": WRAN, "ebn0_db": [2.5, 3], "decoders": ["fast", "learned"], "seed": 4, **limits}
    assert untimed(rs.simulate(**run, client=client)) == untimed(rs.simulate(**run, threads=1))
    assert client.status == "running"
    assert not [name for name in client.cluster.scheduler.worker_plugins if name.startswith("reldec")]


def test_a_cluster_that_is_slow_to_get_ready_is_waited_for(client, monkeypatch):
    monkeypatch.setattr("reldec_sdr.simulation.running.cluster._require_package", lambda _: time.sleep(0.3))
    assert rs.simulate(WRAN, 3, "fast", frames=64, client=client)[0].frames == 64


def test_the_command_takes_an_address(client, tmp_path):
    flags = "simulate wran-384-256 --ebn0 2,3 --schedule layered --frames 500 --seed 1 --output"
    assert main([*flags.split(), str(tmp_path / "out.csv"), "--scheduler", client.scheduler.address]) == 0
    expected = rs.simulate(WRAN, [2, 3], "layered", frames=500, seed=1)
    assert untimed(rs.load_results(tmp_path / "out.csv")) == untimed(expected)


def test_the_code_and_the_policy_reach_each_worker_once(client, monkeypatch, tmp_path):
    log = tmp_path / "arrivals"

    class Arrival:
        def __reduce__(self):
            def note(path):
                with open(path, "a") as stream:
                    print(__import__("os").getpid(), file=stream)

            return note, (log,)

    monkeypatch.setattr(
        Experiment, "__getstate__", lambda self: {**vars(self), "_": Arrival()}, raising=False
    )
    rs.simulate(WRAN, [3, 4, 5], "learned", frames=1000, client=client)
    arrivals = log.read_text().split()
    workers = client.run(lambda: str(__import__("os").getpid())).values()
    assert [arrivals.count(worker) for worker in workers] == [1, 1]


@pytest.mark.filterwarnings("ignore:the scheduler has no workers")
def test_killing_the_only_worker_loses_and_doubles_nothing(tmp_path):
    run = {"code": WRAN, "ebn0_db": [2.5, 3.5], "decoders": "fast", "frame_errors": 300}
    reported = []
    with ThreadPoolExecutor(1) as pool, loopback_scheduler() as cluster:
        address, workers = cluster.scheduler_address, cluster.scheduler.workers
        with worker_process(address, "doomed"):
            wait_until(lambda: workers)
            running = pool.submit(rs.simulate, **run, scheduler=address, on_point=reported.append)
            wait_until(lambda: running.done() or (reported and workers.values()[0].processing))
        assert not running.done()
        with worker_process(address, "newcomer"):
            results = running.result(timeout=120)
    assert untimed(results) == untimed(rs.simulate(**run, threads=1))


def test_a_lost_scheduler_ends_the_run_with_a_file_to_resume(tmp_path):
    run = {"code": WRAN, "ebn0_db": 3, "decoders": "fast", "frames": 100, "output": tmp_path / "out.csv"}
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="no workers"):
        with loopback_scheduler() as cluster:
            running = pool.submit(rs.simulate, **run, scheduler=cluster.scheduler_address)
            wait_until(lambda: running.done() or cluster.scheduler.tasks)
        with pytest.raises(ConnectionError):
            running.result(timeout=120)
    assert rs.simulate(**run, resume=True)[0].frames == 100


def test_without_dask_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "reldec_sdr.simulation.running.cluster", raising=False)
    with pytest.raises(ImportError, match="pip install"):
        rs.simulate(WRAN, 3, "fast", client=object())


WITHOUT_PACKAGE = "import sys; sys.modules['reldec_sdr'] = None"
OTHER_RELEASE = "import reldec_sdr.version; reldec_sdr.version.__version__ = '0.0'"
DYING = """
import os
from reldec_sdr.simulation.running.experiment import Experiment
run = Experiment.run
Experiment.run = lambda self, chunk: os._exit(1) if chunk.point == 4 else run(self, chunk)
"""


@pytest.mark.parametrize(
    ("prelude", "fault"),
    [(WITHOUT_PACKAGE, "cannot import reldec_sdr"), (OTHER_RELEASE, "has reldec_sdr 0.0")],
)
def test_a_worker_that_cannot_do_the_work_is_named_in_one_line(prelude, fault, capsys):
    with loopback_scheduler() as cluster, worker_process(cluster.scheduler_address, "unfit", prelude):
        (address,) = wait_until(lambda: list(cluster.scheduler.workers))
        assert (
            main(["simulate", "wran-384-256", "--ebn0", "3", "--scheduler", cluster.scheduler_address]) == 1
        )
    (line,) = [line for line in capsys.readouterr().err.splitlines() if " - INFO - " not in line]
    assert line.startswith(f"reldec: error: the Dask worker {address} {fault}")


def test_a_worker_without_the_package_may_also_join_late():
    with ThreadPoolExecutor(1) as pool, loopback_scheduler() as cluster, pytest.warns(match="no workers"):
        running = pool.submit(rs.simulate, WRAN, 3, "fast", scheduler=cluster.scheduler_address)
        wait_until(lambda: running.done() or cluster.scheduler.tasks)
        with (
            worker_process(cluster.scheduler_address, "late", WITHOUT_PACKAGE),
            pytest.raises(ImportError, match=r"worker tcp.* cannot import reldec_sdr"),
        ):
            running.result(timeout=120)


def test_frames_that_kill_every_worker_end_the_run_in_one_line_with_its_counts(tmp_path):
    flags = f"simulate wran-384-256 --ebn0 3,4 --schedule fast --frames 8 -o {tmp_path / 'out.csv'}".split()
    flags.append("--all-points")  # the first point has no errors, and it is the second that kills
    with loopback_scheduler() as cluster, ExitStack() as workers:
        for number in range(4):
            workers.enter_context(worker_process(cluster.scheduler_address, f"doomed-{number}", DYING))
        wait_until(lambda: len(cluster.scheduler.workers) == 4)
        command = [*RELDEC, *flags, "--scheduler", cluster.scheduler_address]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    (line,) = [line for line in ended.stderr.splitlines() if "no workers" not in line]
    assert ended.returncode == 1 and "4 workers in turn died" in line and "--resume" in line
    assert main([*flags, "--resume"]) == 0
    assert untimed(rs.load_results(tmp_path / "out.csv")) == untimed(
        rs.simulate(WRAN, [3, 4], "fast", frames=8)
    )
