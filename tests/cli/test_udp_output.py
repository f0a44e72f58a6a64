import argparse
import os
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import dvb_air as air
from support.udp import url_of

from reldec_sdr.cli.main import main
from reldec_sdr.cli.streams import datagrams
from reldec_sdr.cli.streams.output import Outputs

MODE = air.mode_of("qpsk 3/4", "short")
PACKETS, FRAMES = air.stream_of([MODE] * 5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    air.through_air(air.shape(FRAMES), 9).tofile("in.cf32")


def arrived(listener):
    listener.setblocking(False)
    found = []
    with suppress(BlockingIOError):
        while True:
            found.append(listener.recv(2**16))
    return found


def receive(line):
    return main(["receive", "dvb-s2", *line.split()])


@pytest.fixture
def due(monkeypatch):
    """Stops the sender's clock at 0, and lists the times that it would wait for."""
    times, start = [], datagrams.DatagramSender.__init__

    def started(sender, *arguments):
        start(sender, *arguments)
        sender._is_closed.wait = times.append

    monkeypatch.setattr(datagrams, "time", SimpleNamespace(monotonic=lambda: 0.0))
    monkeypatch.setattr(datagrams.DatagramSender, "__init__", started)
    return times


def test_a_recording_goes_evenly_at_its_own_rate_seven_packets_at_a_time(listener, due):
    assert receive(f"in.cf32 --sample-rate 500k --symbol-rate 250k --output {url_of(listener)}") == 0
    got = arrived(listener)
    assert b"".join(got) == PACKETS.tobytes() and {len(each) for each in got[:-1]} == {7 * 188}
    period = 7 * len(FRAMES) * MODE.symbols / 250e3 / len(PACKETS)
    assert len(due) == len(PACKETS) // 7 and np.allclose(np.diff([0, *due]), period, rtol=1 / 7)


def test_each_baseband_frame_is_a_datagram(listener, due, capsys):
    assert receive("in.cf32 --baseband frames") == 0 == receive(f"in.cf32 --baseband {url_of(listener)}")
    got = arrived(listener)
    assert len(got) == len(FRAMES) and b"".join(got) == Path("frames").read_bytes()
    assert "give --sample-rate" in capsys.readouterr().err and len(due) == len(FRAMES)


def test_a_gap_in_a_recording_is_kept_and_holds_no_packet_back(listener, due):
    with Outputs(argparse.Namespace(input="in.cf32", force=False)) as outputs:
        output = outputs.add(url_of(listener), units_per_datagram=2)
        output.write(b"abc", span=(5, 5.1))
        output.write(b"de", span=(5.8, 5.9))
    assert arrived(listener) == [b"ab", b"c", b"de"] and due == pytest.approx([0.2 / 3, 0.9])


def test_from_a_pipe_nothing_waits_for_its_time_or_for_a_full_datagram(listener):
    os.mkfifo("radio")
    with Outputs(argparse.Namespace(input="radio", force=False)) as outputs:
        outputs.add(url_of(listener), units_per_datagram=7).write(bytes(9 * 188), 188, (0, 1e6))
        assert [len(listener.recv(2**16)) for _ in range(2)] == [7 * 188, 2 * 188]


def test_much_at_once_from_a_pipe_does_not_flood_the_player(listener, due):
    os.mkfifo("radio")
    with Outputs(argparse.Namespace(input="radio", force=False)) as outputs:
        outputs.add(url_of(listener), units_per_datagram=1).write(bytes(20_000), 1000, (0, 1e6))
    assert len(arrived(listener)) == 20 and np.diff([0, *due]) == pytest.approx([250e-6] * 20)


def test_nobody_need_listen(listener):
    url = url_of(listener)
    listener.connect(listener.getsockname())  # The port stays ours, and refuses all others.
    assert receive(f"in.cf32 --sample-rate 20M --output {url}") == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--output udp://127.0.0.1", "udp://HOST:PORT"),
        ("--output udp://127.0.0.1:99999", "udp://HOST:PORT"),
        ("--output udp://@:{port}", "udp://HOST:PORT"),
        ("--output tcp://127.0.0.1:{port}", "udp://HOST:PORT"),
        ("--output udp://127.0.0.1:{port} --baseband udp://127.0.0.1:{port}/", "its own port"),
    ],
)
def test_a_bad_address_is_refused(line, cause, listener, capsys):
    assert receive(f"in.cf32 {line.format(port=listener.getsockname()[1])}") == 1
    assert cause in capsys.readouterr().err and os.listdir() == ["in.cf32"] and not arrived(listener)


@pytest.mark.skipif(not shutil.which("ffmpeg") and "CI" not in os.environ, reason="needs ffmpeg")
def test_ffmpeg_plays_the_stream(listener):
    ffmpeg = ["ffmpeg", "-nostdin", "-v", "error"]
    clip = "-f lavfi -i testsrc=size=96x64:duration=1.2 -c:v mpeg2video -g 5 -f mpegts -"
    stream = subprocess.check_output([*ffmpeg, *clip.split()])
    packets, size = np.frombuffer(stream, np.uint8).reshape(-1, 188), MODE.data_bytes
    contents = air.baseband_frames(packets, [size] * (len(stream) // size))
    air.through_air(air.shape([air.frame_symbols(MODE, each) for each in contents]), 9).tofile("in.cf32")

    url, port = url_of(listener), listener.getsockname()[1]
    listener.close()
    pictures = ["-frames:v", "12", "-f", "framecrc", "-"]
    source = ["-f", "mpegts", "-probesize", "8000", "-threads", "1", "-i"]
    expected = subprocess.check_output([*ffmpeg, *source, "-", *pictures], input=stream)
    command = [*ffmpeg, *source, f"{url}?localaddr=127.0.0.1", *pictures]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as player:
        try:
            while f" 0100007F:{port:04X} " not in Path("/proc/net/udp").read_text():
                assert player.poll() is None
                time.sleep(0.02)
            assert receive(f"in.cf32 --sample-rate 2M --output {url}") == 0
            assert player.communicate(timeout=60)[0] == expected and expected.count(b"\n0,") == 12
        finally:
            player.kill()
