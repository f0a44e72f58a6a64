import contextlib
import errno
import os
import re
import shutil
import signal
import subprocess
import time
from dataclasses import replace

import pytest
from support.simulation import RELDEC, STORED_RESULTS, untimed, wait_until

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.simulation.running import checkpoint
from reldec_sdr.simulation.running.experiment import Experiment
from reldec_sdr.simulation.running.point import Point
from reldec_sdr.simulation.running.workers import LocalThreads

WRAN = rs.load_code("wran-384-256")
RUN = {
    "code": WRAN,
    "ebn0_db": [2, 3.25],
    "decoders": {"weak": rs.Decoder.fast(WRAN, max_iterations=4), "strong": rs.Decoder.fast(WRAN)},
    "frames": 100_000,
    "frame_errors": 100,
    "seed": 5,
}


@pytest.fixture(scope="module")
def unbroken():
    return untimed(rs.simulate(**RUN))


def fail_on_call(monkeypatch, owner, name, first_failure, error):
    original, calls = getattr(owner, name), iter(range(1, 10**9))

    def failing(*arguments):
        if next(calls) >= first_failure:
            raise error
        return original(*arguments)

    monkeypatch.setattr(owner, name, failing)


def test_a_run_interrupted_again_and_again_ends_with_the_same_counts(unbroken, tmp_path, monkeypatch):
    output, stops = tmp_path / "out.csv", []
    while not stops or not all(result.complete for result in stops[-1]):
        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            fail_on_call(patch, LocalThreads, "collect", 7, KeyboardInterrupt)
            rs.simulate(**RUN, output=output, resume=True, threads=1 + len(stops) % 2)
        stops.append(rs.load_results(output))
    assert len(stops) > 2
    assert untimed(stops[-1]) == unbroken


def test_a_run_begun_with_an_earlier_revision_of_a_decoder_resumes_with_a_warning(tmp_path, monkeypatch):
    output = tmp_path / "out.csv"
    with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
        fail_on_call(patch, LocalThreads, "collect", 1, KeyboardInterrupt)
        rs.simulate(**RUN, output=output)
    earlier = [
        replace(each, settings=re.sub(r" decoder\.revision=\d+", "", each.settings))
        for each in rs.load_results(output)
    ]
    rs.save_results(earlier, output, overwrite=True)
    with pytest.warns(UserWarning, match="earlier revision of strong, weak"):
        assert all(each.complete for each in rs.simulate(**RUN, output=output, resume=True))


def test_a_full_disk_leaves_the_last_save_whole(unbroken, tmp_path, monkeypatch):
    output = tmp_path / "out.csv"
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.Checkpoint, "is_due", lambda _: True)
        fail_on_call(patch, os, "fsync", 4, OSError(errno.ENOSPC, "No space left on device"))
        with pytest.raises(OSError, match=r"cannot save .*out\.csv: No space left on device.* resumed"):
            rs.simulate(**RUN, output=output)
    assert list(tmp_path.iterdir()) == [output]
    saved = rs.load_results(output)
    assert saved[0].frames > 0 and not saved[-1].complete
    assert untimed(rs.simulate(**RUN, output=output, resume=True)) == unbroken


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_command_resumes_to_the_same_counts(stop, status, tmp_path):
    output = tmp_path / "out.csv"
    flags = "simulate wran-384-256 --ebn0 3,3.5 --schedule fast --frame-errors 300 --threads 1 --output"
    # Saving after every chunk lets a short run be caught part-way.
    eager = "import reldec_sdr.simulation.running.checkpoint as c; c.Checkpoint.is_due = lambda _: True; "
    with start([*RELDEC[:-1], eager + RELDEC[-1], *flags.split(), output]) as process:
        wait_until(lambda: output.exists() and rs.load_results(output)[1].frames > 0)
        process.send_signal(stop)
        assert process.wait() == status
    assert not rs.load_results(output)[1].complete
    assert main([*flags.split(), str(output), "--resume"]) == 0
    assert untimed(rs.load_results(output)) == untimed(rs.simulate(WRAN, [3, 3.5], "fast", frame_errors=300))


def test_ctrl_c_does_not_wait_for_a_slow_frame(tmp_path):
    output = tmp_path / "out.csv"
    flags = "simulate nr-bg1-z384 --ebn0 -5 --schedule layered --max-iterations 10000 --threads 1 --output"
    with start([*RELDEC, *flags.split(), output]) as process:
        wait_until(output.exists)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert "--resume" in process.stderr.read()
    assert rs.load_results(output)[0].frames == 0


@contextlib.contextmanager
def start(command):
    # A test run started in the background ignores SIGINT, and its children would too.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    command = [*command[:2], listen + command[2], *command[3:]]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 6}, "seed=0, not 6"),
        ({"decoders": "layered"}, "decoder"),
        ({"decoders": rs.Decoder.fast(WRAN, max_iterations=9)}, "max_iterations=50, not 9"),
        ({"decoders": rs.Decoder.fast(WRAN, crc="crc16")}, "crc"),
        ({"code": rs.Code(WRAN.H, name=WRAN.name, punctured=[0])}, "code="),
        ({"all_zero": True}, "codewords=random, not all-zero"),
        ({"modulation": "qpsk"}, "modulation"),
        ({"channel": "rayleigh", "fading_block": 4}, "channel=awgn, not rayleigh-4"),
        ({"count_bits": "all"}, "count_bits"),
        ({"resume": False}, "already exists"),
    ],
)
def test_other_settings_are_refused_and_the_file_is_kept(changes, message, tmp_path):
    run = {"code": WRAN, "ebn0_db": 3, "decoders": "fast", "frames": 100, "output": tmp_path / "out.csv"}
    rs.simulate(**run)
    before = run["output"].read_bytes()
    with pytest.raises(ValueError, match=message):
        rs.simulate(**{**run, "resume": True, **changes})
    assert run["output"].read_bytes() == before


def test_another_table_under_the_same_file_name_is_refused(tmp_path):
    def run_with_new_table(seed):
        rs.train(WRAN, ebn0_db=[3], frames=50, seed=seed).save(tmp_path / "table.npz", overwrite=True)
        decoder = rs.Decoder(WRAN, policy=tmp_path / "table.npz")
        rs.simulate(WRAN, 3, decoder, frames=20, output=tmp_path / "out.csv", resume=True)

    run_with_new_table(1)
    run_with_new_table(1)
    with pytest.raises(ValueError, match="policy"):
        run_with_new_table(2)


def test_a_finished_run_resumes_without_work(tmp_path, monkeypatch):
    results = rs.simulate(**RUN, output=tmp_path / "out.csv")
    monkeypatch.delattr(LocalThreads, "submit")
    assert rs.simulate(**RUN, output=tmp_path / "out.csv", resume=True) == results


def test_an_unfinished_file_of_version_1_resumes_with_iterations_only_where_they_are_known(tmp_path):
    output = shutil.copy(STORED_RESULTS.with_name("unfinished-v1.csv"), tmp_path)
    assert [0 < result.frames < 300 for result in rs.load_results(output)] == [True, False]
    run = {"code": WRAN, "ebn0_db": [3, 4], "decoders": "layered", "frames": 300, "seed": 1}
    started, fresh = untimed(rs.simulate(**run))
    resumed = rs.simulate(**run, output=output, resume=True)
    assert untimed(resumed) == [replace(started, iterations=None), fresh] and fresh.iterations >= 300
    assert rs.load_results(output, exact=True) == resumed


def test_running_out_of_memory_is_one_line_and_keeps_the_counts(tmp_path, monkeypatch, capsys):
    output = tmp_path / "out.csv"
    flags = f"simulate wran-384-256 --ebn0 3 --schedule fast --frames 20000 --threads 2 -o {output}".split()
    run = Experiment.run

    def run_only_the_first(experiment, chunk):
        if chunk.start:
            wait_until(lambda: counted)
            raise MemoryError
        return run(experiment, chunk)

    counted, add = [], Point.add
    with monkeypatch.context() as patch:
        patch.setattr(Experiment, "run", run_only_the_first)
        patch.setattr(Point, "add", lambda *arguments: counted.append(add(*arguments)))
        assert main(flags) == 1
    (out, err), (saved,) = capsys.readouterr(), rs.load_results(output)
    assert re.fullmatch(r"reldec: error: 2 threads are too many .* --resume continues .*\n", err)
    assert saved.frames > 0 and out.splitlines()[-1].split()[:3] == ["3", "fast", str(saved.frames)]
    assert main([*flags, "--resume"]) == 0
    assert untimed(rs.load_results(output)) == untimed(rs.simulate(WRAN, 3, "fast", frames=20000))


def test_an_error_carries_the_results_so_far():
    with pytest.raises(ZeroDivisionError) as caught:
        rs.simulate(WRAN, [3, 4], "fast", frames=100, on_point=lambda _: 1 / 0)
    assert [result.ebn0_db for result in caught.value.results] == [3, 4]
    assert caught.value.results[0].frames == 100
