import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reldec_sdr.channel import impairments as air
from reldec_sdr.cli.main import main
from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, pack_samples, unpack_samples

CONTENT = np.random.default_rng(0).bytes(700)
WITHOUT_GNURADIO = (
    "import sys; sys.modules['gnuradio'] = None; from reldec_sdr.cli.main import main; sys.exit(main())"
)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(CONTENT)


def reldec(line):
    return main(line.split())


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("cf32", np.float32([0.5, -1, 2, 0]).tobytes()),
        ("ci16", b"\0\x40\0\x80\xff\x7f\0\0"),
        ("ci8", b"\x40\x80\x7f\0"),
        ("cu8", b"\xc0\0\xff\x80"),
    ],
)
def test_samples_are_packed_as_radios_expect(name, content):
    assert bytes(pack_samples(np.complex64([0.5 - 1j, 2]), SAMPLE_FORMATS[name])) == content
    assert unpack_samples(content, SAMPLE_FORMATS[name])[0] == 0.5 - 1j


@pytest.mark.parametrize("name", SAMPLE_FORMATS)
@pytest.mark.parametrize("is_sigmf", [False, True])
def test_a_file_goes_through_each_format(name, is_sigmf, capsys):
    path, link = (
        "take.sigmf-meta" if is_sigmf else f"take.{name}",
        "--modulation 16qam --samples-per-symbol 6",
    )
    assert (
        reldec(
            f"send sent --output {path} --gap 0 {link}" + f" --format {name} --frequency 433.92e6" * is_sigmf
        )
        == 0
    )
    assert reldec(f"receive link {path} {link}") == 0
    assert Path("received.bin").read_bytes() == CONTENT
    assert "29 of 29 frames decoded, Es/N0" in capsys.readouterr().err
    if is_sigmf:
        metadata = json.loads(Path(path).read_text())
        assert metadata["global"]["core:datatype"] == name + "_le" * (name not in ("ci8", "cu8"))
        assert metadata["captures"][0]["core:frequency"] == 433.92e6


def test_the_status_counts_frames_that_were_never_found(capsys):
    assert reldec("send sent --output take.cf32 --gap 0 --repeats 2") == 0
    samples, period = np.fromfile("take.cf32", np.complex64), 4 * 448
    samples[24 + 10 * period : 24 + 13 * period] = 0
    (samples + air.gaussian_noise(len(samples), -20, np.random.default_rng(0))).astype("c8").tofile(
        "faded.cf32"
    )
    assert reldec("receive link faded.cf32") == 0
    assert "frames decoded, 3 lost, Es/N0" in capsys.readouterr().err


def test_an_endless_pipe_needs_no_gnuradio_and_ends_with_the_file():
    command, link = [sys.executable, "-c", WITHOUT_GNURADIO], ["--format=ci8", "--samples-per-symbol=32"]
    with subprocess.Popen([*command, "send", "sent", "--repeats=0", *link], stdout=subprocess.PIPE) as sender:
        receive = [*command, "receive", "link", "--output=-", *link]
        done = subprocess.run(receive, stdin=sender.stdout, capture_output=True, timeout=60)
        sender.stdout.close()
        assert (done.returncode, done.stdout, sender.wait(60)) == (0, CONTENT, 141)


def test_a_pipe_ends_in_silence_that_flushes_a_radio(capsysbinary):
    assert reldec("send sent --format cu8") == 0
    assert capsysbinary.readouterr().out.endswith(b"\x80" * 2**21)


def test_an_off_centre_recording_from_a_cheap_radio_decodes(capsys):
    reldec("send sent --output clean.cf32 --samples-per-symbol 32 --modulation qpsk --amplitude 0.02")
    samples = air.shift(np.fromfile("clean.cf32", np.complex64), (250e3 + 13e3) / 2e6)
    samples = air.add_tone(samples, -14) + air.gaussian_noise(len(samples), -29, np.random.default_rng(0))
    Path("take.bin").write_bytes(bytes(pack_samples(samples, SAMPLE_FORMATS["cu8"])) + b"\0")
    link = "--samples-per-symbol 32 --modulation qpsk"
    assert reldec(f"receive link take.bin --format cu8 --sample-rate 2e6 --offset 250e3 {link}") == 0
    assert Path("received.bin").read_bytes() == CONTENT
    words = capsys.readouterr().err.split()
    assert float(words[words.index("Hz") - 1]) == pytest.approx(13_000, abs=20)
    assert float(words[words.index("dB,") - 1]) == pytest.approx(10, abs=0.5)


def test_a_second_pass_fills_a_gap_and_one_alone_says_what_is_missing(capsys):
    reldec("send sent --output whole.cf32 --repeats 2")
    samples = np.fromfile("whole.cf32", np.complex64)
    samples[9600:13_400] = 0
    samples.tofile("two.cf32")
    samples[: len(samples) // 2].tofile("one.cf32")
    assert reldec("receive link one.cf32") == 1 and not Path("received.bin").exists()
    assert "27 of 29 frames arrived" in capsys.readouterr().err
    assert reldec("receive link two.cf32") == 0 and Path("received.bin").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("send absent --output x.cf32", "cannot read absent"),
        ("send sent --output x.raw", "--format"),
        ("send sent --output sent --format cu8", "--force"),
        ("send sent --output x.cf32 --repeats 0", "fill the disk"),
        ("send sent --output x.sigmf", "archives are only read"),
        ("send sent --output x.cf32 --samples-per-symbol 5", "must be even"),
        ("receive link absent.cf32", "cannot read absent.cf32"),
        ("receive link absent.sigmf-meta", "no such file"),
        ("receive link sent", "--format"),
        ("receive link sent --format cu8", "no frame was found"),
        ("receive link sent --format cu8 --output sent", "--force"),
        ("receive link sent --format cu8 --offset 5", "--sample-rate"),
    ],
)
def test_a_mistake_gets_one_line_and_harms_nothing(line, cause, capsys):
    assert reldec(line) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert [path.name for path in Path().iterdir()] == ["sent"] and Path("sent").read_bytes() == CONTENT
