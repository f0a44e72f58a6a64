import json

import matplotlib.image
import pytest

import reldec_sdr as rs
from reldec_sdr.cli.main import main


@pytest.fixture
def reldec(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def test_codes_lists_every_name(reldec):
    assert set(rs.code_names()) < set(reldec("codes").split())
    assert reldec("codes --names tc").split() == ["ccsds-tc-128-64", "ccsds-tc-256-128", "ccsds-tc-512-256"]
    assert "array-J-P" in reldec("codes array")
    assert "no built-in name" in reldec("codes turbo", status=1)


def test_info(reldec):
    lines = {" ".join(line.split()) for line in reldec("info ab-500").splitlines()}
    assert {
        "n 500",
        "k 202",
        "rank 298",
        "girth 6",
        "column degrees 3 (x500)",
        "check degrees 5 (x300)",
    } < lines


def test_info_with_code_options(reldec):
    facts = json.loads(
        reldec("info wifi-648-324 --punctured 0-3,9 --shortened 640-647 --info-positions last --json")
    )
    assert (facts["n"], facts["k"], facts["rank"], facts["punctured"]) == (635, 316, 324, "0-3,9")
    assert facts["info_positions"].endswith("639")
    assert "rising ranges" in reldec("info ab-500 --punctured 5-1", status=1)
    assert "limit" in reldec("info ab-500 --punctured 0-999999999", status=1)


def test_info_draws_the_matrix(reldec):
    reldec("info ccsds-ar4ja-1280-1024 --plot h.png")
    red, _, blue = matplotlib.image.imread("h.png")[:, :, :3].T
    assert (red < 0.3).mean() > 0.005
    assert (red - blue > 0.1).mean() > 0.03, "the punctured columns are shaded"
    assert "already exists" in reldec("info ab-500 --plot h.png", status=1)


def test_convert_through_every_format(reldec):
    reldec("convert wifi-648-324 a.alist")
    reldec("convert a.alist b.qc")
    reldec("convert b.qc c.txt --format mtx")
    assert rs.load_code("c.txt").fingerprint == rs.load_code("wifi-648-324").fingerprint
    assert "--format" in reldec("convert a.alist d.txt", status=1)
    assert "--force" in reldec("convert ab-500 a.alist", status=1)
    assert rs.load_code("a.alist").n == 648
    reldec("convert ab-500 a.alist --force")
    assert rs.load_code("a.alist").n == 500
