"""What every command leaves behind, however it ends."""

import io
import os
import resource
import shutil
import signal
import stat
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support.simulation import RELDEC, STORED_RESULTS

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.link.file_frames import FileSplitter
from reldec_sdr.storage.pipe_reader import PipeReader

WIFI = rs.load_code("wifi-648-324")
BITS = WIFI.random_bits(20, 0)
DATA = np.packbits(BITS).tobytes()
SOFT = (2.0 * WIFI.encode(BITS) - 1).astype(np.float32).tobytes()
# Each command, and how its output starts.
COMMANDS = {
    "decode wifi-648-324 soft.f32 -o": DATA,
    "encode wifi-648-324 in.bin -o": DATA[:40],
    "convert ccsds-tc-128-64 --format alist": b"128 64",
    "make 48 24 --quiet --format alist -o": b"48 24",
    "send short --format ci8 --silence 0 --output": b"",
    "simulate ccsds-tc-128-64 --ebn0 1,2 --frames 10 --threads 1 -o": b"",
    "train ccsds-tc-128-64 --ebn0 3 --frames 5 --no-search --test-frames 0 --quiet -o": b"PK",
}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.bin").write_bytes(DATA)
    Path("short").write_bytes(b"hello")
    Path("soft.f32").write_bytes(SOFT)


def reldec(line):
    return main(line.split())


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def pipe_in(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("line", COMMANDS)
def test_a_file_a_fifo_and_a_descriptor_get_the_same(line, capfdbinary):
    Path("out").write_text("secret")
    os.chmod("out", 0o640)
    assert reldec(f"{line} out --force") == 0 and stat.S_IMODE(os.stat("out").st_mode) == 0o640
    expected = Path("out").read_bytes()
    assert expected.startswith(COMMANDS[line]) and len(expected) > 100
    os.mkfifo("fifo")
    with ThreadPoolExecutor() as pool:
        through_fifo = pool.submit(Path("fifo").read_bytes)
        assert reldec(f"{line} fifo") == 0
    capfdbinary.readouterr()
    os.write(1, b"earlier")
    assert reldec(f"{line} /dev/stdout") == 0
    for content in (through_fifo.result(), capfdbinary.readouterr().out.partition(b"earlier")[2]):
        if line.startswith("simulate"):  # its rows hold times
            assert content[:200] == expected[:200] and content.count(b"\n") == 3
        elif line.startswith("train"):  # and so does an archive
            assert np.array_equal(rs.Policy.from_bytes(content).values, rs.load_policy("out").values)
        else:
            assert content == expected


def test_a_plot_goes_into_a_pipe_as_png(capfdbinary):
    assert reldec(f"plot {STORED_RESULTS} -o /dev/stdout") == 0
    image = capfdbinary.readouterr().out
    assert image.startswith(b"\x89PNG") and image[-8:-4] == b"IEND"


@pytest.mark.parametrize("line", COMMANDS)
def test_a_full_disk_is_an_error_that_leaves_the_old_file(line, capsys):
    Path("out").write_text("precious")
    before = files()
    with room_for(100):
        assert reldec(f"{line} out --force") == 1
    assert files() == before
    assert reldec(f"{line} /dev/full") == 1 and "No space left" in capsys.readouterr().err


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    "line",
    [
        "decode wifi-648-324 mine -o",
        "decode wifi-648-324 mine -o out --report",
        "decode wifi-648-324 soft.f32 --policy mine -o",
        "encode wifi-648-324 mine -o",
        "convert mine",
        "make --protograph mine -o",
        "train wifi-648-324 --llr mine -o",
        "simulate mine --ebn0 1 -o",
        "plot mine -o",
        "info mine --plot",
        "send mine --format ci8 --output",
        "receive link mine --format ci8 --output",
        "receive dvb-s2 mine --format ci8 --baseband",
    ],
)
def test_no_command_overwrites_its_input(line, link, capsys):
    shutil.copy(STORED_RESULTS, "mine")
    link("mine", "alias")
    before = files()
    assert reldec(f"{line} alias --force") == 1
    assert "alias is also an input" in capsys.readouterr().err and files() == before


def test_nor_a_redirected_input_or_the_other_half_of_a_recording(monkeypatch, capsys):
    assert reldec("send short --output take.sigmf-meta") == 0
    before = files()
    assert reldec("receive link take.sigmf-meta --output take.sigmf-data --force") == 1
    with open("soft.f32") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert reldec("decode wifi-648-324 -o soft.f32 --force") == 1
    assert capsys.readouterr().err.count("is also an input") == 2
    with room_for(2000):
        assert reldec("send in.bin --output take.sigmf-meta --frequency 1e9 --force") == 1
    assert files() == before


@pytest.mark.parametrize("source", ["soft.f32", "-"])
def test_the_wrong_code_leaves_the_old_files(source, monkeypatch, capsys):
    pipe_in(monkeypatch, SOFT)
    before = files()
    assert reldec(f"decode wimax-576-288 {source} -o in.bin --report short --force --decoder fast") == 1
    assert files() == before and "in.bin is left as it was" in capsys.readouterr().err


def test_a_simulation_that_counts_nothing_leaves_the_old_file(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(rs.Decoder, "decode", fail)
    before = files()
    assert reldec("simulate wifi-648-324 --ebn0 1 --threads 1 -o short --force") == 1 and files() == before


def test_a_reproduction_that_fails_leaves_the_earlier_one(monkeypatch):
    def reproduce(folder, *_, seed, **__):
        folder.mkdir(exist_ok=True)
        (folder / "results.csv").write_text(f"seed {seed}")
        if seed == 1:
            raise MemoryError

    monkeypatch.setattr("reldec_sdr.cli.commands.reproduce.reproduce_paper", reproduce)
    for seed, status, kept in ((0, 0, 0), (1, 1, 0), (2, 0, 2)):
        assert reldec(f"reproduce -o paper --force --seed {seed}") == status
        assert Path("paper/results.csv").read_text() == f"seed {kept}"
    assert os.listdir("paper") == ["results.csv"]


def test_a_full_disk_keeps_what_fits_of_a_pipe(monkeypatch):
    with room_for(500):
        for name in ("out.bin", "out.npy"):
            pipe_in(monkeypatch, SOFT)
            assert reldec(f"decode wifi-648-324 -o {name}") == 1
    assert Path("out.bin").read_bytes() == DATA[:500] and np.array_equal(np.load("out.npy"), BITS[:1])


@pytest.mark.parametrize("stop", [signal.SIGHUP, signal.SIGKILL])
def test_a_pipe_is_on_disk_as_it_arrives(stop):
    Path("out.npy").write_text("old")
    command = [*RELDEC, *["decode", "wifi-648-324", "-o", "out.npy", "--force", "--report", "-"]]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        process.stdin.write(SOFT)
        process.stdin.flush()
        while not process.stdout.readline().startswith(b"19,"):
            assert process.poll() is None
        process.send_signal(stop)
        assert process.wait(30) in (130, -signal.SIGKILL)
    assert np.array_equal(np.load("out.npy"), BITS) and len(files()) == 4


@pytest.mark.parametrize(
    "line",
    [
        "decode wifi-648-324 -o out",
        "encode wifi-648-324 -o out",
        "receive link --format ci8",
        "receive dvb-s2 --format ci8",
        "train wran-384-256 --recording - --format ci8",
    ],
)
def test_a_signal_on_another_thread_ends_the_wait_on_a_quiet_pipe(line, monkeypatch):
    waits, ended, is_ready = threading.Event(), threading.Event(), PipeReader.is_ready
    monkeypatch.setattr(PipeReader, "is_ready", lambda *given: waits.set() or is_ready(*given))
    reading, writing = os.pipe()

    def interrupt():
        if waits.wait(30):
            signal.pthread_kill(threading.get_ident(), signal.SIGTERM)
        is_in_time = ended.wait(30)
        os.close(writing)
        return is_in_time

    with open(reading) as pipe, ThreadPoolExecutor() as pool:
        monkeypatch.setattr(sys, "stdin", pipe)
        interruption = pool.submit(interrupt)
        handlers = [*map(signal.getsignal, numbers := (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))]
        status = reldec(line)
        ended.set()
    assert [*map(signal.getsignal, numbers)] == handlers
    assert status == 130 and interruption.result() and len(files()) == 3


def test_a_pipe_is_taken_at_once_up_to_a_limit(monkeypatch):
    monkeypatch.setattr("reldec_sdr.storage.pipe_reader._MOST_HELD", 2**20)
    content, (reading, writing) = np.random.default_rng(0).bytes(2**22), os.pipe()
    with PipeReader(reading) as reader, ThreadPoolExecutor() as pool:
        os.write(writing, content[: 2**20])
        pool.submit(lambda: (os.write(writing, content[2**20 :]), os.close(writing)))
        pieces = list(iter(reader.read1, b""))
    os.close(reading)
    assert b"".join(pieces) == content and max(map(len, pieces)) <= 2**21


def test_a_long_gap_is_streamed_and_has_the_same_samples():
    assert reldec("send short --gap 70000 --output out.cf32") == 0
    frame = rs.FrameFormat("wran-384-256")
    splitter, transmitter = FileSplitter(frame.code, b"hello"), rs.LinkTransmitter(frame, gap=70_000)
    expected = np.r_[transmitter.push(splitter.frames(np.arange(len(splitter)))), transmitter.flush()]
    assert np.array_equal(np.fromfile("out.cf32", np.complex64), expected)
    tracemalloc.start()
    assert reldec("send short --gap 1048576 --samples-per-symbol 32 --format cf32 --output /dev/null") == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


@pytest.mark.parametrize("line", ["send - --output x.cf32", "decode wran-384-256 -", "scan --format cu8"])
def test_a_closed_standard_input_gets_one_line(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdin", None)
    assert main(line.split()) == 1 and "pipe" in capsys.readouterr().err
