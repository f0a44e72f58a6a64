"""Companion's block definitions, loaded by Companion's own code."""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from reldec_sdr import blocks, code_names
from reldec_sdr.resources import GRC_BLOCKS

DEFINITIONS = {path.name.split(".")[0]: yaml.safe_load(path.read_text()) for path in GRC_BLOCKS.glob("*.yml")}
INSPECTOR = Path(__file__).parents[1] / "support" / "inspect_definitions.py"

WRONG = [
    ("variable_reldec_code", {"code_name": "wran-1"}, "did you mean"),
    ("variable_reldec_frame_format", {"pilots": "-4"}, "pilots must be"),
    ("reldec_decoder", {"policy": "absent.npz"}, "load_policy"),
    ("reldec_decoder", {"profile": "quick"}, "DECODERS"),
    ("reldec_decoder", {"max_iterations": "0"}, "max_iterations"),
    ("reldec_pilot_framer", {"frame": "code"}, "FrameFormat"),
    ("reldec_dvbs2_receiver", {"samples_per_symbol": "1.05"}, "samples_per_symbol"),
    ("reldec_link_receiver", {"samples_per_symbol": "5"}, "samples_per_symbol"),
]


def test_each_block_has_a_definition_with_help_in_the_one_category():
    for name in blocks.__all__:
        definition = DEFINITIONS[f"reldec_{name.removeprefix('reldec_')}"]
        offered = {parameter["id"] for parameter in definition["parameters"][1:]} - {"reset_on"}
        assert offered <= set(inspect.signature(getattr(blocks, name)).parameters)
    assert {each["category"] for each in DEFINITIONS.values()} == {"[RELDEC]"}
    assert all(each["documentation"] and each["id"] == name for name, each in DEFINITIONS.items())


def test_companion_builds_each_block_and_flags_wrong_parameters(tmp_path):
    (tmp_path / "take.sigmf-data").write_bytes(bytes(8))
    fields = {
        "global": {"core:datatype": "cf32_le", "core:version": "1.0.0"},
        "captures": [],
        "annotations": [],
    }
    (tmp_path / "take.sigmf-meta").write_text(json.dumps(fields))
    paths = {"reldec_file_frame_source": "take.sigmf-data", "reldec_sigmf_source": "take.sigmf-meta"}
    right = [(name, {"path": paths[name]} if name in paths else {}) for name in DEFINITIONS]
    right += [
        ("reldec_am_reldec_adapter", {"source": "known-frames"}),
        ("reldec_decoder", {"code": "'ab-500'", "profile": "best", "crc": "crc16", "positive_bit": "0"}),
        ("variable_reldec_code", {"source": "file", "path": "h.txt", "info_positions": "last"}),
        ("variable_reldec_code", {"code_name": "dvb-s2-short-1-2"}),
    ]
    (tmp_path / "h.txt").write_text("1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n")
    cases = json.dumps(right + [case[:2] for case in WRONG])
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(GRC_BLOCKS)}
    subprocess.run([sys.executable, INSPECTOR, cases], cwd=tmp_path, env=environment, check=True)
    errors = json.loads((tmp_path / "errors.json").read_text())
    assert errors[: len(right)] == [""] * len(right)
    for (name, _, cause), error in zip(WRONG, errors[len(right) :], strict=True):
        if cause not in error:
            pytest.fail(f"{name}: expected {cause!r} in {error!r}")


def test_the_code_block_lists_only_built_in_names_and_every_broadcast_one():
    (names,) = (
        p["options"] for p in DEFINITIONS["variable_reldec_code"]["parameters"] if p["id"] == "code_name"
    )
    wanted = {name for name in code_names() if name.startswith(("dvb-", "ft8", "gps-", "navic-"))}
    assert wanted < set(names) <= set(code_names())
