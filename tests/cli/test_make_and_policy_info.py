import json
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.cli.main import main

STORED = sorted((Path(__file__).parents[1] / "policy" / "data").glob("*.npz"))


@pytest.fixture
def reldec(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        assert main([*line.split(), *map(str, more)]) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def test_make_writes_the_code_of_the_function(reldec):
    assert "n = 120, k = 60" in reldec("make 120 60 --degrees 2:0.4,3:0.4,5:0.2 --seed 3")
    expected = rs.make_code(120, 60, degrees={2: 0.4, 3: 0.4, 5: 0.2}, seed=3)
    assert rs.load_code("peg-120-60.alist").fingerprint == expected.fingerprint
    assert "--force" in reldec("make 120 60", status=1)
    assert "give --lifting" in reldec("make 120 60 -o a.qc", status=1)
    assert "impossible" in reldec("make 120 60 --girth 12 -o a.alist", status=1)
    assert [path.name for path in Path().iterdir()] == ["peg-120-60.alist"]


def test_a_lifted_protograph_keeps_its_puncturing_in_its_file(reldec):
    Path("graph.txt").write_text("0 0 1 0 2\n1 1 0 1 3\n1 2 0 2 1\n")
    assert "reldec make --protograph" in reldec("info graph.txt", status=1)
    reldec("make --protograph graph.txt --lifting 32 --punctured-blocks 4")
    facts = json.loads(reldec("info qc-128-64.qc --json"))
    assert (facts["n"], facts["k"], facts["punctured"], facts["layers"]) == (128, 64, "128-159", 12)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore::reldec_sdr.AllZeroOnlyWarning")
def test_info_describes_and_draws_every_kind_of_stored_policy(reldec, path):
    policy = rs.load_policy(path)
    facts = json.loads(reldec("info --json --plot p.png", path))
    assert (facts["state"], facts["digest"], facts["training"]) == (
        policy.state,
        policy.digest,
        policy.training,
    )
    red, _, blue = matplotlib.image.imread("p.png")[:, :, :3].T
    assert (np.abs(red - blue) > 0.1).mean() > 0.02


def test_info_on_the_shipped_tables_and_a_bare_one(reldec):
    lines = {" ".join(line.split()) for line in reldec("info shipped").splitlines()}
    assert {"state invariant", "code any", "all zero no", "frames 44000"} < lines
    np.save("own.npy", rs.default_policy().values)
    assert "own table" in reldec("info own.npy")
    rs.load_channel_table().save("site.json")
    assert "am-reldec" in reldec("info site.json")
    assert "--lifting is for a code" in reldec("info own.npy --lifting 4", status=1)
    assert "a decoder's policy, not a code" in reldec("convert", STORED[0], "a.alist", status=1)
