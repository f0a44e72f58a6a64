"""Packets and pipes through `reldec send` and `reldec receive link`, and what they say of wrong settings."""

import io
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from support.air import BPSK, through_air
from support.udp import url_of

import reldec_sdr as rs
from reldec_sdr.channel import impairments
from reldec_sdr.cli.main import main
from reldec_sdr.cli.streams import packet_sources
from reldec_sdr.cli.streams.early_pipe import sample_input
from reldec_sdr.link import packets

CONTENT = np.random.default_rng(0).bytes(1500)
DATAGRAMS = [b"!", CONTENT, b"same", b"same"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(CONTENT)


def reldec(line):
    return main(line.split())


def pipe_in(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


def test_each_datagram_crosses_a_pipe_before_the_next_is_sent_and_ctrl_c_ends_both(listener):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        url, address = url_of(free), free.getsockname()
    start = (
        "import sys; sys.modules['gnuradio'] = None; from reldec_sdr.cli.main import main; sys.exit(main())"
    )
    command, pipes = [sys.executable, "-c", start], {"stderr": subprocess.PIPE, "text": True}
    sender = subprocess.Popen([*command, "send", url, "--format=ci8"], stdout=subprocess.PIPE, **pipes)
    words = ["receive", "link", "--format=ci8", "--output", url_of(listener)]
    receiver = subprocess.Popen([*command, *words], stdin=sender.stdout, **pipes)
    with sender, receiver:
        try:
            assert sender.stderr.readline() == f"listening on {url}\n"
            for datagram in DATAGRAMS:
                listener.sendto(b"", address)
                listener.sendto(datagram, address)
                assert listener.recv(2**16) == datagram
            sender.send_signal(signal.SIGINT)
            assert (sender.wait(60), receiver.wait(60)) == (130, 0)
        finally:
            sender.kill()
            receiver.kill()
        said = sender.stderr.read()
        assert "sent 4 packets" in said and "4 datagrams were empty" in said
        assert "4 packets arrived, 0 lost" in receiver.stderr.read()


def test_a_recording_gives_its_datagrams_and_names_what_is_left_out(listener, capsys):
    transmitter = rs.PacketTransmitter(BPSK, 2)
    bursts = [transmitter.push(each) for each in (b"one", b"two", bytes(65_535), b"four")]
    np.concatenate([bursts[0], *bursts[2:]]).tofile("take.cf32")
    assert reldec(f"receive link take.cf32 --samples-per-symbol 2 --output {url_of(listener)}") == 0
    assert [listener.recv(99), listener.recv(99)] == [b"one", b"four"]
    said = capsys.readouterr().err
    assert "3 packets arrived, 1 lost" in said and "65,535 bytes fits no datagram" in said


@pytest.mark.parametrize("flag", ["", "--packets"])
def test_a_pipe_is_sent_as_a_file_or_as_packets(flag, monkeypatch, capsys):
    pipe_in(monkeypatch, CONTENT)
    assert reldec(f"send - --output take.cf32 {flag}") == 0
    assert reldec(f"receive link {flag} take.cf32 --output copy") == 0
    assert Path("copy").read_bytes() == CONTENT
    assert sample_input(f"receive link {flag} take.cf32".split()) == "take.cf32"
    capsys.readouterr()
    assert reldec(f"receive link take.cf32 {'' if flag else '--packets'}") == 1
    assert ("packets are being sent" if flag else "a file is being sent") in capsys.readouterr().err
    assert not Path("received.bin").exists()


@pytest.mark.parametrize("full", ["queue", "socket"])
def test_every_datagram_of_a_flood_is_sent_or_counted(full, listener, monkeypatch, capsys):
    if full == "queue":
        monkeypatch.setattr(packets, "_MOST_WAITING_PACKETS", 5)
    else:
        monkeypatch.setattr(packet_sources, "_SOCKET_BYTES", 4096)
    listen = packet_sources._DatagramListener

    def flooded(bound):
        for number in range(50):
            listener.sendto(bytes([number]), bound.getsockname())
        source = listen(bound)
        source.stop()
        source.thread.join()
        return source

    monkeypatch.setattr(packet_sources, "_DatagramListener", flooded)
    monkeypatch.setattr(packet_sources, "resolve", lambda _: (socket.AF_INET, ("127.0.0.1", 0)))
    assert reldec("send udp://127.0.0.1:5000 --count 3 --output take.cf32") == 0
    said = capsys.readouterr().err
    dropped, left = (int(re.search(rf"(\d+) datagrams {cause}", said)[1]) for cause in ("came", "were still"))
    assert "sent 3 packets" in said and 3 + dropped + left == 50
    assert reldec("receive link take.cf32 --packets") == 0
    assert f"3 packets arrived, {dropped} lost" in capsys.readouterr().err


def test_a_packet_that_is_cut_off_is_counted(capsys):
    rs.PacketTransmitter(BPSK).push(CONTENT)[:20_000].tofile("take.cf32")
    assert reldec("receive link take.cf32 --packets") == 1
    assert "0 packets arrived, 1 lost" in capsys.readouterr().err


def test_one_short_packet_is_enough_to_name_its_rate(capsys):
    rs.PacketTransmitter(BPSK, 14).push(b"!").tofile("take.cf32")
    assert reldec("receive link take.cf32 --packets") == 1
    assert capsys.readouterr().err.endswith("some do with --samples-per-symbol 14\n")


def test_count_ends_the_sender():
    assert reldec("send sent --packets --count 1 --repeats 2 --output take.cf32") == 0
    assert reldec("receive link take.cf32 --packets") == 0
    assert Path("received.bin").read_bytes() == CONTENT[:1024]


def test_a_port_in_use_is_named_and_nothing_is_written(listener, capsys):
    assert reldec(f"send {url_of(listener)} --output take.sigmf-meta") == 1
    assert "cannot listen on udp://" in capsys.readouterr().err and os.listdir() == ["sent"]


def test_our_recording_needs_no_flags_and_flags_still_win(capsys):
    link = "--code wifi-648-324 --modulation 8psk --samples-per-symbol 6 --rolloff 0.25 --preamble 48"
    assert reldec(f"send sent --output take.sigmf-meta {link}") == 0
    sigmf.sigmffile.fromfile("take.sigmf-meta").validate()
    assert reldec("receive link take.sigmf-meta --modulation qpsk") == 1
    assert capsys.readouterr().err.endswith("but some do with --modulation 8psk\n")
    assert reldec("receive link take.sigmf-meta") == 0 and Path("received.bin").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("name", "value", "right"),
    [("code", "sent", "wran-384-256"), ("modulation", [], "bpsk"), ("samples_per_symbol", "4", 4)],
)
def test_a_bad_note_in_a_recording_names_the_flag_that_replaces_it(name, value, right, capsys):
    reldec("send sent --output take.sigmf-meta")
    metadata, flag = json.loads(Path("take.sigmf-meta").read_text()), "--" + name.replace("_", "-")
    metadata["global"][f"reldec:{name}"] = value
    Path("take.sigmf-meta").write_text(json.dumps(metadata))
    assert reldec("receive link take.sigmf-meta") == 1
    assert capsys.readouterr().err.endswith(f"give {flag}\n")
    assert reldec(f"receive link take.sigmf-meta {flag} {right}") == 0


@pytest.mark.parametrize(
    ("sent", "given", "esn0_db", "named"),
    [
        ("--modulation qpsk", "", None, "--modulation qpsk"),
        ("", "--modulation 16qam", 3, "--modulation bpsk"),
        ("--samples-per-symbol 8", "", None, "--samples-per-symbol 8"),
        ("--samples-per-symbol 14 --modulation qpsk", "", 7, "--modulation qpsk --samples-per-symbol 14"),
        ("", "--code wifi-648-324", None, "--code wran-384-256"),
    ],
)
def test_wrong_settings_get_one_line_with_the_flags_that_work(sent, given, esn0_db, named, capsys):
    reldec(f"send sent --output take.cf32 --amplitude 1 {sent}")
    if esn0_db is not None:
        samples = through_air(np.fromfile("take.cf32", np.complex64), esn0_db, rate=14 if "14" in sent else 4)
        samples.astype(np.complex64).tofile("take.cf32")
    capsys.readouterr()
    assert reldec(f"receive link take.cf32 {given}") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line == f"reldec: error: no frame decodes with these settings, but some do with {named}"


def test_a_live_pipe_is_told_its_rate_and_offset_before_it_ends(monkeypatch, capsys):
    reldec("send sent --output take.cf32 --amplitude 1 --samples-per-symbol 50")
    samples = impairments.shift(np.fromfile("take.cf32", np.complex64)[::3], 0.2)
    samples = np.tile(through_air(samples, 8, rate=50 / 3).astype(np.complex64), 3)
    pipe_in(monkeypatch, samples.tobytes())
    capsys.readouterr()
    assert reldec("receive link --format cf32 --sample-rate 1M") == 1
    warning, error = capsys.readouterr().err.splitlines()
    assert warning.replace("warning", "error") == error
    pipe_in(monkeypatch, samples.tobytes())
    assert reldec(f"receive link --format cf32 --sample-rate 1M {error.partition('do with')[2]}") == 0


def test_no_count_is_given_of_frames_that_no_setting_decodes(capsys):
    reldec("send sent --output take.cf32 --code wifi-648-324")
    capsys.readouterr()
    assert reldec("receive link take.cf32") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "check --code" in line and not any(map(str.isdigit, line))
