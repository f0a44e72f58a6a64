"""How the examples look in Companion."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import reldec_sdr as rs
from reldec_sdr.resources import FLOWGRAPHS, GRC_BLOCKS

CANVAS = Path(__file__).parents[1] / "support" / "canvas.py"
EXAMPLES = sorted(FLOWGRAPHS.glob("*.grc"))


def untidy_flowgraph():
    def block(name, kind, x, y, **parameters):
        states = {"coordinate": [x, y], "rotation": 0, "state": "enabled"}
        return {"name": name, "id": kind, "parameters": parameters, "states": states}

    graph = yaml.safe_load((FLOWGRAPHS / "sigmf_replay.grc").read_text())
    graph["blocks"] = [
        block("source", "blocks_null_source", 8, 304, type="byte"),
        block("sink", "blocks_null_sink", 808, 304, type="byte"),
        block("obstacle", "variable", 400, 288, value="1"),
        block("noted", "variable", 400, 8, value="1", comment="A note"),
        block("on_the_note", "variable", 400, 72, value="1"),
        block("far", "variable", 1320, 8, value="1"),
        block("frame", "variable_reldec_frame_format", 8, 400, code="'ft8'", pilots="(None)"),
    ]
    graph["connections"] = [["source", "0", "sink", "0"]]
    return yaml.safe_dump(graph)


@pytest.fixture(scope="module")
def faults(home):
    (home / "untidy.grc").write_text(untidy_flowgraph())
    environment = {**os.environ, "HOME": str(home), "GRC_BLOCKS_PATH": str(GRC_BLOCKS)}
    command = [sys.executable, CANVAS, *EXAMPLES, home / "untidy.grc"]
    done = subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True, timeout=200)
    assert "untidy.grc: " in done.stdout, done.stderr
    lines = [line.partition(": ") for line in done.stdout.splitlines()]
    return lambda name: [fault for file, _, fault in lines if file == name]


@pytest.mark.parametrize("name", [path.name for path in EXAMPLES])
def test_an_example_fits_the_window_with_nothing_hidden_or_unreadable(name, faults):
    assert faults(name) == []


def test_each_kind_of_fault_is_found(faults):
    outside, *others = faults("untidy.grc")
    assert outside.startswith("far reaches")
    assert others == [
        "frame shows Pilot symbols: None",
        "noted overlaps on_the_note",
        "the wire from source to sink crosses obstacle",
    ]


def test_objects_print_as_the_short_names_that_blocks_show():
    code = rs.load_code("wran-384-256")
    assert str(code) == "wran-384-256" and "n=384" in repr(code)
    assert str(rs.FrameFormat(code, "qpsk")) == "wran-384-256 QPSK"
    assert str(rs.Decoder.fast(code)) == "fast for wran-384-256"
    assert str(rs.nr.TransportBlock(8456, 11284)) == "8456 bits"
    assert str(rs.train(code, frames=2, search=False)) == "policy for wran-384-256"


def test_no_example_has_a_number_sink_which_cannot_round():
    assert [path.name for path in EXAMPLES if "qtgui_number_sink" in path.read_text()] == []
