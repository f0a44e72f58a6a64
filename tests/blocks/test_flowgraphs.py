"""Each example is compiled by grcc, and the script that it generates is run."""

import functools
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import companion, dvb_air, usb_radios, warm_python

import reldec_sdr as rs
from reldec_sdr.channel import impairments
from reldec_sdr.cli.main import main
from reldec_sdr.resources import FLOWGRAPHS, GRC_BLOCKS

DRIVER = Path(__file__).parents[1] / "support" / "drive_flowgraph.py"
CONTENT = np.random.default_rng(0).bytes(1234)
FADING_FER = "(top.counter.fer, top.gaussian_counter.fer, top.textbook_counter.fer)"


@pytest.fixture
def folder(tmp_path, home):
    scripts = home / "scripts"
    if not scripts.exists():
        scripts.mkdir()
        python(scripts, companion.__file__, "-o", scripts, *FLOWGRAPHS.glob("*.grc"))
    shutil.copytree(scripts, tmp_path, dirs_exist_ok=True)
    (tmp_path / "sent.bin").write_bytes(CONTENT)
    return tmp_path


@pytest.fixture
def plug_in(home, monkeypatch):
    """Gives the scripts that run next this radio, and no other."""

    def plug_in(driver):
        for name, value in usb_radios.environment(home, driver).items():
            monkeypatch.setenv(name, value)

    return plug_in


def python(folder, *arguments, status=0):
    result = warm_python.run(arguments, folder, os.environ | {"GRC_BLOCKS_PATH": str(GRC_BLOCKS)})
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def drive(folder, name, until, report, **parameters):
    """Run a generated script until an expression holds, and return the value of another."""
    output = python(folder, DRIVER, name, until, report, json.dumps(parameters))
    assert ":error:" not in output and "[ERROR]" not in output
    (folder / "log").write_text(output)
    return json.loads((folder / "report.json").read_text())


def test_every_example_is_run_here():
    source = Path(__file__).read_text() + Path(__file__).with_name("test_sync_word_examples.py").read_text()
    assert all(
        f'"{path.stem}"' in source or f'"{path.stem}.py"' in source for path in FLOWGRAPHS.glob("*.grc")
    )


def test_awgn_counts_errors_and_follows_its_slider(folder):
    raise_snr = "top.counter.frames > 300 and top.ebn0_db < 6 and top.set_ebn0_db(6)"
    until = f"({raise_snr}) or (top.counter.frames > top.counter.counted_frames + 300 > 600)"
    fer, messages = drive(folder, "awgn_bpsk", until, "top.counter.fer, top.counter.messages_per_frame")
    assert fer < 0.02 and 0 < messages < 600


def test_the_comparison_ranks_the_schedules_and_shows_the_default_losing_fewest(folder):
    counters = "(top.auto_counter, top.learned_counter, top.layered_counter, top.flooding_counter)"
    until = f"min(counter.frames for counter in {counters}) > 1500"
    results = f"[(counter.messages_per_frame, counter.fer) for counter in {counters}]"
    label = "top.losses.refresh() or top.losses.labels['Default (auto)'].text()"
    report = f"{results}, {label}, top.auto_counter.frame_errors"
    results, shown, lost = drive(folder, "awgn_comparison", until, report)
    messages, fer = zip(*results, strict=True)
    assert 0 < messages[1] < messages[2] < messages[3]
    assert 2 * fer[0] < min(fer[1:]) and max(fer) < 0.1
    assert shown.startswith(f"<b>{lost}</b> of ")


def test_the_fading_link_opens_where_frames_are_lost_and_shows_its_adaptations(folder):
    until = "top.decoder.policy_swaps > 1 and top.adapted_db > -10 and top.counter.frames > 600"
    labels = "top.policy_panel.loaded.text(), top.policy_panel.activity.text()"
    report = f"{FADING_FER}, top.counter.undetected_errors, {labels}"
    (adapted, shipped, textbook), undetected, loaded, activity = drive(
        folder, "fading_am_reldec", until, report
    )
    assert 0 < max(adapted, shipped) < 0.8 * textbook < 0.4 and undetected < 5
    assert loaded == "Loaded: the shipped policy" and activity.startswith("Last adapted to Es/N0")


def test_the_fading_link_withstands_its_interference_switch_with_one_warning_at_most(folder):
    switch = "top.counter.frames > 50 and not top.interference and top.set_interference(1)"
    until = f"({switch}) or (top.interference and top.counter.frames > top.counter.counted_frames > 1200)"
    adapted, shipped, textbook = drive(folder, "fading_am_reldec", until, FADING_FER, frame_rate=400)
    assert 1.5 * adapted < shipped < textbook
    warnings = [line for line in (folder / "log").read_text().splitlines() if ":warn" in line]
    assert len(warnings) <= 1 and all("interference" in line for line in warnings)


def test_the_fading_link_takes_a_policy_file_at_the_start_or_later_and_refuses_a_wrong_one(folder):
    for seed, name in enumerate(["first.npz", "second.npz"], 71):
        rs.train("wran-384-256", frames=30, seed=seed).save(folder / name)
    rs.train("ab-500", frames=30, search=False).save(folder / "other.npz")
    shown = "top.policy_panel.loaded.text()"
    adapts = "top.adapter.adaptations and top.decoder.policy_swaps"
    report = f"{shown}, top.decoder.decoder.policy.training['seed']"
    assert drive(folder, "fading_am_reldec", adapts, report, policy="first.npz") == ["Loaded: first.npz", 71]

    load = (
        f"'shipped' in {shown} and [top.policy_panel.load(name) for name in ('second.npz', 'other.npz')][0]"
    )
    until = f"({load}) or top.decoder.decoder.policy.training.get('seed') == 72"
    text, _ = drive(folder, "fading_am_reldec", until, report)
    assert text.startswith("Still loaded: second.npz. Refused other.npz") and "another code" in text


def test_a_file_crosses_the_simulated_channel_or_the_script_fails(folder):
    python(folder, "file_transfer.py")
    assert (folder / "received.bin").read_bytes() == (FLOWGRAPHS / "file_transfer.grc").read_bytes()
    python(folder, "file_transfer.py", "--input-file=sent.bin", "--gap=1000", "--clock-ppm=-50")
    assert (folder / "received.bin").read_bytes() == CONTENT
    assert "did not arrive" in python(
        folder, "file_transfer.py", "--input-file=sent.bin", "--esn0-db=-3", status=1
    )


def test_a_recording_is_made_and_replayed(folder):
    output = python(folder, "sigmf_record.py", "--input-file=sent.bin", "--recording=take")
    assert f"Wrote {(folder / 'take.sigmf-data').stat().st_size // 8:,} samples" in output
    output = python(folder, "sigmf_replay.py", "--recording=take.sigmf-meta")
    assert "wrote 1234 bytes" in output and "Press Enter" not in output
    assert (folder / "received.bin").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("script", "flag", "cause"),
    [
        ("file_transfer.py", "--input-file=absent", "cannot read absent: No such file"),
        ("file_transfer.py", "--output-file=absent/file", "the folder absent does not exist"),
        ("sigmf_record.py", "--input-file=absent", "cannot read absent: No such file"),
        ("dvbs2_loopback.py", "--input-file=sent.bin", "is not a transport stream"),
        ("sigmf_replay.py", "--recording=absent", "there is no such file"),
        ("fading_am_reldec.py", "--policy=absent", "there is no policy file"),
    ],
)
def test_a_bad_path_gets_one_line_and_harms_nothing(script, flag, cause, folder):
    (folder / "link.sigmf-data").write_text("precious")
    (line,) = python(folder, script, flag, status=1).splitlines()
    assert line.startswith("error: ") and cause in line
    assert (folder / "link.sigmf-data").read_text() == "precious"


def test_every_script_that_takes_a_path_has_brief_errors():
    for path in FLOWGRAPHS.glob("*.grc"):
        text = path.read_text()
        assert "    path:" not in text or "scripts.brief_errors(__name__)" in text, path.name


def test_every_script_without_a_window_replaces_the_signal_handler_that_waits():
    for path in FLOWGRAPHS.glob("*.grc"):
        text = path.read_text()
        assert ("no_gui" in text) == ("scripts.stop_on_signals(self)" in text), path.name


@pytest.mark.parametrize("path", sorted(FLOWGRAPHS.glob("*.grc")), ids=lambda path: path.stem)
def test_a_script_without_a_window_shows_progress_and_keeps_its_terminal(path):
    text = path.read_text()
    for part in ("scripts.show_progress(", "scripts.keep_terminal_open(__name__)", "-X wait {filename}"):
        assert ("no_gui" in text) == (part in text), part


def test_recording_to_a_full_disk_fails_the_script(folder):
    limited = "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (100_003, 100_003)); "
    output = python(
        folder, "-c", limited + "runpy.run_path('sigmf_record.py', run_name='__main__')", status=1
    )
    assert "ends after 12500 samples" in output and "Traceback" not in output
    assert (folder / "link.sigmf-data").stat().st_size == 100_000


def test_a_file_goes_from_a_hackrf_to_either_receiver(folder, plug_in):
    plug_in("hackrf")
    python(folder, "sdr_transmitter.py", "--device=hackrf", "--input-file=sent.bin", "--repeats=1")
    assert usb_radios.settings(folder).items() >= {"sample_rate": 2e6, "frequency": 433.92e6}.items()
    # Both oscillators are 30 ppm off, opposite ways, and the receiver has a DC spike.
    samples = impairments.shift(usb_radios.sent(folder), (250e3 + 60e-6 * 433.92e6) / 2e6)
    noise = impairments.gaussian_noise(len(samples), 0, np.random.default_rng(0))
    usb_radios.put_on_air(folder, impairments.add_tone(samples + noise, 14))
    for driver, device in (("rtlsdr", "driver=rtlsdr,serial=7"), ("hackrf", "hackrf")):
        plug_in(driver)
        report = "top.status.refresh() or [label.text() for label in top.status.labels.values()]"
        shown = drive(folder, "sdr_receiver", "top.sink.complete", report, device=device, output_file=driver)
        assert shown[0] == f"Wrote {driver}" and re.fullmatch(r"\d+\.\d dB", shown[2])
        assert int(re.sub(r",| Hz", "", shown[3])) == pytest.approx(60e-6 * 433.92e6, abs=100)
        assert usb_radios.settings(folder).items() >= {"sample_rate": 2e6, "frequency": 433.67e6}.items()
        assert (folder / driver).read_bytes() == CONTENT


def test_a_script_says_which_rates_its_radio_offers(folder, plug_in):
    plug_in("hackrf")
    output = python(folder, "sdr_transmitter.py", "--device=hackrf", "--samp-rate=2.4M", status=1)
    assert "Traceback" not in output
    assert "error: the hackrf cannot sample at 2.4 MS/s; it offers 1, 2, 3, " in output


def test_the_dvbs2_recording_gives_back_its_packets(folder):
    packets = np.random.default_rng(0).integers(0, 256, (100, 188), np.uint8)
    packets[:, :2] = 0x47, 0
    packets.tofile(folder / "sent.ts")
    python(folder, "dvbs2_record.py", "--input-file", "sent.ts")
    assert main(["receive", "dvb-s2", str(folder / "pass.wav"), "--output", str(folder / "out.ts")]) == 0
    assert (folder / "out.ts").read_bytes().startswith(packets.tobytes())


def test_a_video_crosses_the_dvbs2_loopback_and_plays(folder):
    if not shutil.which("ffmpeg"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("ffmpeg is not installed")
    ffmpeg = functools.partial(subprocess.check_output, cwd=folder, stdin=subprocess.DEVNULL)
    ffmpeg(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc=duration=2", "-f", "mpegts", "video.ts"])
    video = (folder / "video.ts").read_bytes()
    until, report = f"top.sink.nitems_read(0) > {len(video) + 188}", "top.receiver.describe()"
    line = drive(folder, "dvbs2_loopback", until, report, input_file="video.ts", symbol_rate=2e6)
    assert line.startswith("locked, QPSK 4/5 (normal, no pilots)") and line.endswith(" 0 lost")
    assert (folder / "received.ts").read_bytes().startswith(video)
    sent, received = (
        ffmpeg(["ffmpeg", "-v", "error", "-xerror", "-i", name, "-f", "framemd5", "-"])
        for name in ("video.ts", "received.ts")
    )
    assert received == sent and received.count(b"\n0,") == 50


@pytest.mark.parametrize(("driver", "rate"), [("hackrf", 5e6), ("rtlsdr", 2.4e6)])
def test_the_qo100_example_takes_a_beacon_beside_another_signal(driver, rate, folder, plug_in):
    packets, frames = dvb_air.stream_of([dvb_air.mode_of("qpsk 4/5", pilots=False)] * 6)
    samples_per_symbol = rate / 1.5e6
    beacon = dvb_air.shape(frames, samples_per_symbol)
    neighbour = dvb_air.shape(frames[:2], 3 * samples_per_symbol)[: len(beacon) - 2000]
    air = beacon + np.resize(impairments.shift(neighbour, 1.25e6 / rate), len(beacon)) / 2
    # The LNB is 200 kHz off.
    air = dvb_air.through_air(air, 7, samples_per_symbol, 200e3 / 1.5e6)
    usb_radios.put_on_air(folder, impairments.add_tone(air, 5))
    # The air repeats, since a driver discards what comes before the flowgraph first reads.
    (folder / "sent.ts").write_bytes(packets[:-1].tobytes())
    until = "open('sent.ts', 'rb').read() in open('received.ts', 'rb').read()"
    plug_in(driver)
    assert drive(folder, "dvbs2_qo100", until, "top.radio_rate", device=driver) == rate
    assert usb_radios.settings(folder).items() >= {"sample_rate": rate, "frequency": 741.5e6}.items()
    received = np.fromfile(folder / "received.ts", np.uint8).reshape(-1, 188)
    assert np.array_equal(received, packets[dvb_air.numbers_of(received)])
    assert "may drop samples" not in (folder / "log").read_text()


def test_the_commands_and_the_flowgraphs_read_each_other(folder, monkeypatch):
    monkeypatch.chdir(folder)
    python(folder, "sigmf_record.py", "--input-file=sent.bin", "--recording=take")
    assert main(["receive", "link", "take", "--output=by_command"]) == 0
    assert main(["send", "sent.bin", "--output=made.sigmf-meta", "--format=ci8"]) == 0
    python(folder, "sigmf_replay.py", "--recording=made.sigmf-meta")
    assert (folder / "by_command").read_bytes() == (folder / "received.bin").read_bytes() == CONTENT


def test_ctrl_c_stops_a_script_cleanly(folder):
    command = [sys.executable, "file_transfer.py", "--input-file=sent.bin", "--repeats=0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any("wrote 1234 bytes" in line for line in process.stdout)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("flag", "result", "status"),
    [("--input-file=sent.bin", "wrote 1234 bytes", 0), ("--input-file=absent", "error: cannot read", 1)],
)
def test_the_terminal_that_companion_opens_stays_until_enter(flag, result, status, folder):
    options = yaml.safe_load((FLOWGRAPHS / "file_transfer.grc").read_text())["options"]["parameters"]
    command = options["run_command"].format(python=shlex.quote(sys.executable), filename="file_transfer.py")
    screen, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen([*shlex.split(command), flag], cwd=folder, **streams) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"Press Enter" not in shown:
                shown += os.read(screen, 4096)
            assert result in shown.decode() and process.poll() is None
            os.write(screen, b"\n")
            assert process.wait(60) == status
        finally:
            process.kill()
            os.close(screen)


def test_the_packet_example_carries_datagrams_and_counts_them(folder):
    with socket.socket(type=socket.SOCK_DGRAM) as listener, socket.socket(type=socket.SOCK_DGRAM) as free:
        for each in (listener, free):
            each.bind(("127.0.0.1", 0))
        listener.settimeout(60)
        ports = {"in_port": free.getsockname()[1], "out_port": listener.getsockname()[1]}
        free.close()
        send = "__import__('socket').socket(type=2).sendto(b'hello', ('127.0.0.1', top.in_port))"
        first = f"top.esn0_db < 8 and not top.set_esn0_db(8) and not {send}"
        then = "top.receiver.packets and not top.testing and top.set_testing(1)"
        until = f"({first}) or ({then}) or top.receiver.packets > 2"
        shown = drive(
            folder, "udp_packets", until, "top.counts.refresh() or top.counts.label.text()", **ports
        )
        assert [listener.recv(99), listener.recv(99)] == [b"hello", b"Test packet\n"]
    assert "</b> sent, " in shown and shown.endswith("<b>0</b> lost")
