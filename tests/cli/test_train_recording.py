import json

import numpy as np
import pytest
from scipy.signal import upfirdn
from support.interference import WIFI, Air

import reldec_sdr as rs
from reldec_sdr.channel.interference import radar_pulses
from reldec_sdr.cli.main import main
from reldec_sdr.modem.pulses import link_pulse

FRAME = rs.FrameFormat(WIFI, "16qam")
COMMAND = ["train", WIFI.name, "--quiet", "--recording", "take.sigmf-meta", "--samples-per-symbol", "2"]


def radar(shape, rng):
    return radar_pulses(shape, rng, 2, 11, -1)


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = upfirdn(link_pulse(2, 0.35), Air.make(FRAME, 60, 11, radar).received.ravel(), 2)
    np.round(samples.astype(complex).view(float) * 3000).astype("<i2").tofile("take.sigmf-data")
    fields = {"global": {"core:datatype": "ci16_le", "core:version": "1.0.0"}, "captures": []}
    (tmp_path / "take.sigmf-meta").write_text(json.dumps(fields))


def test_a_recording_gives_a_table_that_beats_the_shipped_one_there(capsys):
    assert main([*COMMAND, "--modulation", "16qam"]) == 0
    assert "Wrote channel_table.json" in capsys.readouterr().out
    table, air = rs.load_channel_table("channel_table.json"), Air.make(FRAME, 200, 9, radar, seed=1)
    assert table.training["frames"] >= table.training["decoded"] > 50
    own, shipped = (
        air.errors(rs.AdaptiveDemapper(FRAME, each).demap(*air.estimated)) for each in (table, None)
    )
    assert own < shipped / 3
    assert main([*COMMAND, "--modulation", "16qam"]) == 1
    assert "already exists" in capsys.readouterr().err


def test_raw_samples_off_centre_are_read():
    samples = upfirdn(link_pulse(8, 0.35), Air.make(FRAME, 200, 9).received.ravel(), 8)
    samples = samples * np.exp(0.5j * np.pi * np.arange(len(samples)))
    np.round(samples.view(float) * 60 + 127.5).astype(np.uint8).tofile("take.bin")
    flags = "--format cu8 --sample-rate 1e6 --offset 250e3 --samples-per-symbol 8 --modulation 16qam"
    assert main([*COMMAND[:4], "take.bin", *flags.split()]) == 0
    assert rs.load_channel_table("channel_table.json").training["decoded"] == 200


@pytest.mark.filterwarnings("default")
def test_it_says_so_when_no_frame_decodes(capsys):
    assert main(["train", "wifi-648-540", *COMMAND[2:], "--modulation", "16qam"]) == 0
    assert "only pilots" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ([*COMMAND[:-1], "8"], "holds no frame"),
        ([*COMMAND, "--offset", "100"], "needs the sample rate"),
        ([*COMMAND, "--frames", "10"], "--frames is for a schedule"),
        ([*COMMAND, "--no-search"], "--search is for a schedule"),
        ([*COMMAND, "--ebn0", "0"], "--ebn0 is for a schedule"),
        ([*COMMAND[:3], "--recording", "absent"], "absent"),
        ([*COMMAND[:3], "--modulation", "qpsk"], "needs --recording"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(command, cause, capsys, tmp_path):
    assert main(command) == 1
    assert cause in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 2
