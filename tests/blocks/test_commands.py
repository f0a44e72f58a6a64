"""The commands that need GNU Radio."""

import os
import shutil
import subprocess
import sys

import pytest

from reldec_sdr.cli.companion import probe
from reldec_sdr.cli.main import main
from reldec_sdr.resources import FLOWGRAPHS, GRC_BLOCKS


@pytest.fixture
def new_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def our_files(home):
    return [path for path in home.rglob("*reldec*") if "cache" not in path.parts]


def test_the_demo_shows_the_default_losing_the_fewest_frames(capsys):
    assert main(["demo", "--frames", "1000", "--ebn0", "2.5", "--seed", "1"]) == 0
    *table, _, gain, training = capsys.readouterr().out.splitlines()[-8:]
    rows = {line[:22].strip(): line[22:].split() for line in table}
    schedules = [rows[name] for name in ("Flooding", "Layered", "RELDEC schedule")]
    assert int(schedules[0][3]) > int(schedules[1][3]) > int(schedules[2][3]) > 0
    lost, trained = (int(rows[name][0]) for name in ("Default (auto)", "Default, trained here"))
    assert 2 * max(lost, trained) < min(int(row[0]) for row in schedules)
    assert f"lost {lost} frames, against {rows['Layered'][0]} for layered" in gain and gain.endswith(
        "% fewer."
    )
    assert training.endswith(f"against {lost} for the shipped one: no clear difference.")


def test_the_demo_claims_no_gain_where_no_frame_is_lost(capsys):
    assert main(["demo", "--frames", "20", "--ebn0", "7", "--code", "ab-500"]) == 0
    assert "lost 0 frames, against 0 for layered sum-product: no clear difference" in capsys.readouterr().out


@pytest.mark.recipes
def test_installed_blocks_run_in_the_ordinary_tools_until_undone(new_home, capsys):
    assert main(["doctor"]) == 0
    assert "reldec install-blocks" in capsys.readouterr().out
    assert main(["install-blocks"]) == 0
    subprocess.run([shutil.which("grcc"), "-o", ".", FLOWGRAPHS / "file_transfer.grc"], check=True)
    (new_home / "sent").write_text("hello")
    subprocess.run([probe.companion_python(), "file_transfer.py", "--input-file=sent"], check=True)
    assert (new_home / "received.bin").read_text() == "hello"

    next(new_home.rglob("reldec_decoder.block.yml")).write_text("id: older")
    assert main(["doctor"]) == 1
    assert "another release" in capsys.readouterr().out
    assert main(["install-blocks", "--undo"]) == 0
    assert our_files(new_home) == []


def test_an_install_that_cannot_work_says_why_and_leaves_nothing(new_home, monkeypatch, capsys):
    if probe.blocks_problem(probe.companion_python()) is None:
        pytest.skip("Companion's own Python has the package")
    monkeypatch.setenv("PYTHONNOUSERSITE", "1")
    assert main(["install-blocks"]) == 1
    assert "user site-packages folder is switched off" in capsys.readouterr().err
    assert our_files(new_home) == []


def test_companion_starts_on_this_interpreter_with_the_blocks(new_home):
    recorder = new_home / "gnuradio-companion"
    recorder.write_text("import os, sys; print(sys.executable, os.environ['GRC_BLOCKS_PATH'], *sys.argv[1:])")
    recorder.chmod(0o755)
    (new_home / "mine.grc").touch()
    environment = {**os.environ, "PATH": str(new_home), "DISPLAY": "unused", "GRC_BLOCKS_PATH": "others"}
    command = [sys.executable, "-c", "from reldec_sdr.cli.main import main; main(['companion', 'mine.grc'])"]
    output = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    assert output.strip() == f"{sys.executable} {GRC_BLOCKS}:others {new_home / 'mine.grc'}"


def test_the_doctor_spots_a_numpy_mismatch(monkeypatch, capsys):
    def describe(python):
        is_ours = python == sys.executable
        return probe.Interpreter(python, "3.11", "/usr", None, "0.9.1", None if is_ours else "3.10.5")

    monkeypatch.setattr(probe, "companion_python", lambda: "their-python")
    monkeypatch.setattr(probe, "describe", describe)
    assert main(["doctor"]) == 1
    assert "pip install numpy==0.9.1" in capsys.readouterr().out
