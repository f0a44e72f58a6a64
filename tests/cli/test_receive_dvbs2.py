import functools
import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import dvb_air as air

from reldec_sdr.channel.impairments import shift
from reldec_sdr.cli.main import main
from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, pack_samples
from reldec_sdr.storage.sigmf_writer import RecordingWriter

MODE = air.mode_of("qpsk 3/4", "short")
PACKETS, FRAMES = air.stream_of([MODE] * 6)
SAMPLES = air.through_air(air.shape(FRAMES), 7) / 5
WITHOUT_GNURADIO = (
    "import sys; sys.modules['gnuradio'] = None; from reldec_sdr.cli.main import main; sys.exit(main())"
)
COMMAND = [sys.executable, "-c", WITHOUT_GNURADIO, "receive", "dvb-s2"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile("in.cf32")
    return tmp_path


def receive(line):
    return main(["receive", "dvb-s2", *line.split()])


def test_a_file_with_default_settings(folder, capsys):
    assert receive("in.cf32") == 0 and (folder / "received.ts").read_bytes() == PACKETS.tobytes()
    chosen, status, written = capsys.readouterr().err.splitlines()
    assert chosen == "receiving 2.0000 samples a symbol, roll-off 0.35"
    assert status.startswith("locked, QPSK 3/4 (short, pilots), Es/N0 ") and "+3.00% off" in status
    assert status.endswith("6 frames, 0 lost") and written == f"wrote {len(PACKETS)} packets to received.ts"


def test_a_recording_gives_the_sample_rate_and_may_be_off_centre(folder, capsys):
    recording = RecordingWriter(folder / "take.sigmf-meta", 4.8e6, 741e6, "", True, "ci16")
    recording.write(shift(air.through_air(air.shape(FRAMES, 4.8, 0.25), 7, 4.8, 0), 1 / 4.8) / 8)
    recording.flush()
    assert receive("take.sigmf-meta --symbol-rate 1e6 --rolloff 0.25 --offset 950e3 --threads 2") == 0
    assert (folder / "received.ts").read_bytes() == PACKETS.tobytes()
    assert " Hz off" in capsys.readouterr().err


def test_from_a_pipe_to_a_pipe_without_gnuradio():
    given = bytes(pack_samples(SAMPLES, SAMPLE_FORMATS["cu8"]))
    done = subprocess.run([*COMMAND, "--format=cu8", "--output=-"], input=given, capture_output=True)
    assert done.returncode == 0 and done.stdout == PACKETS.tobytes() and b"\r" not in done.stderr


def test_a_full_disk_keeps_the_packets_that_fit(folder):
    np.tile(SAMPLES, 8).tofile("in.cf32")
    limit = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (30_000, 30_000))
    done = subprocess.run([*COMMAND, "in.cf32"], preexec_fn=limit, capture_output=True, text=True)
    kept = (folder / "received.ts").read_bytes()
    assert done.returncode == 1 and "cannot write more to received.ts" in done.stderr
    assert kept.startswith(PACKETS.tobytes()) and len(kept) % 188 == 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_what_was_received(stop, folder):
    with subprocess.Popen(
        [*COMMAND, "--format=cf32"], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        # This returns only once the signal has been read, since no pipe holds the silence after it.
        process.stdin.write(np.pad(SAMPLES, (0, 2**19)).tobytes())
        process.send_signal(stop)
        assert process.wait(30) == 130
    assert (folder / "received.ts").read_bytes() == PACKETS.tobytes()


def test_a_player_that_quits_leaves_the_baseband_recording(folder):
    reading, writing = os.pipe()
    os.close(reading)
    assert receive("in.cf32 --baseband whole.bb") == 0
    done = subprocess.run([*COMMAND, "in.cf32", "--output=-", "--baseband=pass.bb"], stdout=writing)
    os.close(writing)
    kept = (folder / "pass.bb").read_bytes()
    assert done.returncode == 141 and kept and (folder / "whole.bb").read_bytes().startswith(kept)


def test_a_generic_stream_is_written_as_baseband_frames(folder, capsys):
    contents = [air.baseband_frame(bytes(range(size)), air.GENERIC_STREAM, 0, 0) for size in (9, 200)]
    air.shape([air.frame_symbols(MODE, content) for content in contents]).tofile("gse.cf32")
    assert receive("gse.cf32") == 1 and "(generic continuous); --baseband FILE" in capsys.readouterr().err
    assert receive("gse.cf32 --baseband frames") == 0
    assert (folder / "frames").read_bytes() == b"".join(contents) and not (folder / "received.ts").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("in.cf32 --samples-per-symbol 3", "(--samples-per-symbol 2.0)"),
        ("in.cf32 --format cu8", "samples' format"),
        ("in.cf32 --symbol-rate 1e6", "give --sample-rate"),
        ("in.cf32 --symbol-rate 2.3M --sample-rate 2.4M", "1.1 to 1024 times the symbol rate"),
        ("in.cf32 --offset 1k", "give --sample-rate"),
        ("in.cf32 --root-code 8", "--gold-code or --root-code"),
        ("in.cf32 --rolloff 25", "rolloff must be"),
        ("in.cf32 --baseband received.ts --output received.ts", "must all differ"),
        ("absent.cf32", "cannot read absent.cf32"),
    ],
)
def test_a_failure_is_one_line_and_harms_no_file(line, cause, folder, capsys):
    (folder / "received.ts").write_text("precious")
    assert receive(f"{line} --force") == 1
    (error,) = capsys.readouterr().err.splitlines()
    assert cause in error and (folder / "received.ts").read_text() == "precious"


def test_a_file_is_replaced_only_when_asked(folder, capsys):
    (folder / "received.ts").write_text("precious")
    assert receive("in.cf32") == 1 and "--force" in capsys.readouterr().err
