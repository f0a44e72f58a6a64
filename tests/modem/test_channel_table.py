import json
from pathlib import Path

import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.training.channel_tables import meta_train_channel_table

VERSION_1 = Path(__file__).with_name("data") / "channel-table-1.json"


def changed(**fields):
    return json.dumps(json.loads(VERSION_1.read_text()) | fields).encode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_whole(encoding, tmp_path):
    (tmp_path / "table.json").write_text(VERSION_1.read_text(), encoding)
    table = rs.load_channel_table(tmp_path / "table.json")
    assert table.training == {"method": "adapted", "frames": 75}
    assert table.weights.tolist() == json.loads(VERSION_1.read_text())["weights"]


def test_a_file_gives_back_the_same_table_and_is_not_replaced_unasked(tmp_path):
    table, path = rs.ChannelTable(np.random.default_rng(0).random((8, 8)), {"site": "roof"}), tmp_path / "t"
    table.save(path)
    with pytest.raises(ValueError, match="already exists"):
        rs.load_channel_table().save(path)
    assert rs.load_channel_table(path).to_bytes() == table.to_bytes()
    assert table.weights.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a channel table"),
        (b"[1]", "not a channel table"),
        (b"\xff\x00\x80", "not a channel table"),
        (b"[" * 60_000, "not a channel table"),
        (b" " * 70_000, "64 KiB"),
        (rs.default_policy().to_bytes(), "policy"),
        (VERSION_1.read_bytes()[:-40], "damaged"),
        (changed(version=2), "upgrade"),
        (changed(version="one"), "version"),
        (changed(training=[1]), "training"),
        *((changed(weights=[[bad] * 8] * 8), "weights must") for bad in (0, -1, np.nan, "1", None, 10**400)),
        (changed(weights=[[1] * 8] * 7 + [[1]]), "weights must"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused(content, cause, tmp_path):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        rs.load_channel_table(tmp_path / "bad")


def test_a_missing_file_is_named():
    with pytest.raises(ValueError, match="absent: there is no such file"):
        rs.load_channel_table("absent")


@pytest.mark.recipes
def test_the_recipe_gives_the_shipped_table():
    weights = meta_train_channel_table().weights
    np.testing.assert_allclose(weights, rs.load_channel_table().weights, atol=0.02)
