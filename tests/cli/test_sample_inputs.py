import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import dvb_air as air
from support.wav_files import auxi, wav

import reldec_sdr as rs
from reldec_sdr.cli.main import _build_parser, main
from reldec_sdr.cli.options.values import hertz
from reldec_sdr.cli.streams.early_pipe import sample_input
from reldec_sdr.cli.streams.sample_streams import add_input_arguments, open_input
from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, pack_samples
from reldec_sdr.storage.sigmf_writer import RecordingWriter

PACKETS, FRAMES = air.stream_of([air.mode_of("qpsk 3/4", "short")] * 4)
DATA = bytes(pack_samples(air.through_air(air.shape(FRAMES), 9) / 5, SAMPLE_FORMATS["ci16"]))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def facts(line):
    add_input_arguments(parser := argparse.ArgumentParser())
    with open_input(parser.parse_args(line.split())) as source:
        return sum(map(len, source.pieces)), source.sample_rate, source.frequency


def commands(words=(), parser=None):
    yield words, (parser := parser or _build_parser())._actions
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from commands((*words, name), command)


def test_rates_take_a_prefix():
    texts = ["2.4M", "333k", "-1.001k", "10.49GHz", "2.4MS/s", "2e6", "7"]
    assert list(map(hertz, texts)) == [2.4e6, 333e3, -1001, 10.49e9, 2.4e6, 2e6, 7]
    for text in ["2.4m", "2,4M", "M", "nan", "1e999"]:
        with pytest.raises(argparse.ArgumentTypeError, match="such as"):
            hertz(text)


def test_every_flag_in_hertz_takes_a_prefix():
    flags = [action for _, actions in commands() for action in actions if action.metavar == "HZ"]
    assert len(flags) > 8 and [action.option_strings for action in flags if action.type is not hertz] == []


def test_the_rate_and_the_frequency_come_from_the_header_or_aloud_from_the_name(capsys):
    Path("take.wav").write_bytes(wav(bytes(40), before=auxi(741_500_000)))
    RecordingWriter("take.sigmf-meta", 2.4e6, 741.5e6).write(np.zeros(10, np.complex64))
    assert facts("take.wav") == facts("take.sigmf-meta") == (10, 2.4e6, 741.5e6)
    assert not capsys.readouterr().err
    Path("2400000SPS_741500000Hz.bin").write_bytes(bytes(40))
    assert facts("2400000SPS_741500000Hz.bin --format CS16") == (10, 2.4e6, 741.5e6)
    assert "the sample rate is 2,400,000 Hz, from the name" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="2,400,000 Hz, but --sample-rate"):
        assert facts("take.wav --sample-rate 2M")[1] == 2e6


def test_a_wav_recording_that_crashed_gives_all_its_packets():
    Path("pass.wav").write_bytes(wav(DATA, size=0))
    assert main(["receive", "dvb-s2", "pass.wav", "--symbol-rate", "1.2M", "--offset", "-1k"]) == 0
    assert Path("received.ts").read_bytes() == PACKETS.tobytes()


def test_the_link_is_received_from_an_array():
    Path("sent").write_bytes(b"a short file")
    assert main(["send", "sent", "--output", "take.s16"]) == 0
    np.save("take.npy", np.fromfile("take.s16", "<i2").reshape(-1, 2))
    assert main(["receive", "link", "take.npy"]) == 0 and Path("received.bin").read_bytes() == b"a short file"


def test_the_input_is_found_without_the_parser_behind_every_flag():
    """A new flag without a value must be added to early_pipe._SWITCH."""
    readers = [(words, actions) for words, actions in commands() if words[:1] in (("receive",), ("scan",))]
    assert len(readers) >= 3
    for words, actions in readers:
        for action in actions:
            for flag in set(action.option_strings) - {"-h", "--help"}:
                given = [*words, flag] if action.nargs == 0 else [*words, flag, "-1k"]
                assert sample_input(given) == "-" and sample_input([*given, "a.wav"]) == "a.wav", flag
    assert sample_input(["train", "c", "--recording=-"]) == "-" and sample_input(["codes"]) is None


def test_a_pipe_that_is_not_the_input_is_left_for_the_shell(monkeypatch):
    reading, writing = os.pipe()
    os.write(writing, b"next.wav\n")
    os.close(writing)
    with open(reading) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert main(["receive", "dvb-s2", "--force", "absent.wav"]) == 1 and stdin.read() == "next.wav\n"


# NumPy loads only once the test has closed its end of the gate.
GATED = """
import os, sys
class Gate:
    def find_spec(name, *_):
        if name == "numpy":
            os.read(int(sys.argv[1]), 1)
sys.meta_path.insert(0, Gate)
from reldec_sdr.cli.main import main
sys.exit(main(["receive", "dvb-s2", "--output", "-"]))
"""


def test_a_pipe_is_emptied_before_anything_slow_is_loaded():
    gate, key = os.pipe()
    command, pipe = [sys.executable, "-c", GATED, str(gate)], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, pass_fds=[gate]) as process:
        with open(key, "wb"), open(gate, "rb"):
            process.stdin.write(wav(DATA + bytes(2**21), size=0))  # more than a pipe holds
            process.stdin.flush()
        assert process.communicate()[0] == PACKETS.tobytes() and process.returncode == 0


def test_each_export_loads_on_first_use():
    loaded = {name for names in rs._EXPORTS.values() for name in names}
    assert loaded == set(rs.__all__) - {"dvb", "nr", "__version__"} and loaded < set(dir(rs))
    assert all(getattr(rs, name) for name in rs.__all__) and not hasattr(rs, "no_such_name")
    assert rs.__getattr__("channel").awgn.awgn_llr
