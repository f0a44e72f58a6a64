"""`reldec simulate` with several codes, with a target, and past a point with no errors."""

import pytest
from support.simulation import untimed

import reldec_sdr as rs
from reldec_sdr.cli.commands import simulate as command
from reldec_sdr.cli.main import main

SHORT, WRAN = "ccsds-tc-128-64", "wran-384-256"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(line):
    return main(["simulate", "--decoder", "fast", *line.split()])


def test_several_codes_share_one_file_and_resume_in_it(tmp_path, capsys):
    line = f"{SHORT} {WRAN} --modulation bpsk,8psk --ebn0 1,2 -o out.csv --resume"
    assert simulate(f"{line} --frames 50") == 0
    assert simulate(f"{line} --frames 100 --plot out.svg") == 0
    alone = [
        result
        for code in (SHORT, WRAN)
        for modulation in ("bpsk", "8psk")
        for result in rs.simulate(code, [1, 2], "fast", frames=100, modulation=modulation)
    ]
    assert untimed(rs.load_results("out.csv")) == untimed(alone)
    assert f"{WRAN}, 8PSK" in (tmp_path / "out.svg").read_text()
    assert "CPU Mb/s" in capsys.readouterr().out
    assert simulate(f"{line} --frames 100 --seed 1") == 1
    assert "seed=0" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("points", "kept"),
    [("--ebn0 1,8,9,2,10", [1, 8, 2]), ("--channel bec --probability 0.5,0.1,0.05,0.45", [0.5, 0.1, 0.45])],
)
def test_a_sweep_skips_only_easier_points_and_can_run_them_later(points, kept, capsys):
    line = f"{SHORT} {points} --frames 100 -o out.csv --resume"
    assert simulate(line) == 0
    assert [result.point for result in rs.load_results("out.csv")] == kept
    assert "skipped; --all-points" in capsys.readouterr().out
    assert simulate(f"{line} --all-points") == 0
    assert len(rs.load_results("out.csv")) == points.count(",") + 1
    assert "skipped" not in capsys.readouterr().out


def test_the_function_gives_every_point_unless_asked():
    assert len(rs.simulate(SHORT, [8, 9], "fast", frames=50)) == 2
    assert len(rs.simulate(SHORT, [8, 9], "fast", frames=50, all_points=False)) == 1


def test_the_table_is_ranked_and_agrees_with_the_function(capsys):
    assert simulate(f"{WRAN} {SHORT} --modulation qpsk --target-fer 0.1 --decoder layered -o out.csv") == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[0] for row in rows] == [SHORT, SHORT, WRAN, WRAN]
    found = rs.required_snr(WRAN, 0.1, "fast", "qpsk")
    assert [WRAN, "QPSK", "fast", "1.333", f"{found.esn0_db:.2f}", f"{found.ebn0_db:.2f}"] in [
        r[:6] for r in rows
    ]
    assert sum(result.frames for result in rs.load_results("out.csv")) == sum(int(row[-1]) for row in rows)


def test_a_target_out_of_reach_is_said(capsys):
    assert simulate(f"{SHORT} --target-fer 0.01 --channel burst --hit-share 0.9 --demapper gaussian") == 0
    assert "not reached" in capsys.readouterr().out


def test_ctrl_c_prints_the_searches_so_far(monkeypatch, capsys):
    def interrupt(results):
        if results[0].code == WRAN:
            raise KeyboardInterrupt

    monkeypatch.setattr(command, "required_snr", lambda *a, **k: rs.required_snr(*a, **k, on_point=interrupt))
    assert simulate(f"{SHORT} {WRAN} --target-fer 0.1") == 130
    *_, row, last = capsys.readouterr().out.splitlines()
    assert row.startswith(SHORT) and last.startswith(f"Unfinished: {WRAN}")


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        (f"{SHORT} {SHORT} --ebn0 1", f"{SHORT} is listed twice"),
        (f"{SHORT} --modulation qpsk,QPSK --ebn0 1", "qpsk is listed twice"),
        ("mine.alist ./mine.alist --ebn0 1", "two curves would be called mine.alist"),
        (f"{SHORT} --modulation qpsk,16apsk --ebn0 1", "no 16apsk"),
        (f"{SHORT} nr-transport-block-600-300 --modulation qpsk,8psk --ebn0 1", "600-300, 8psk: "),
        (f"{SHORT} --target-fer 0.1 --frames 5", "--frames does not apply"),
        (f"{SHORT} mine.alist --ebn0 1 -o mine.alist --force", "also an input"),
    ],
)
def test_bad_input_is_refused_before_any_work(line, problem, capsys):
    rs.save_code(rs.load_code(WRAN), "mine.alist")
    assert simulate(line) == 1
    out, err = capsys.readouterr()
    assert not out and problem in err


def test_one_more_code_joins_a_file_of_several():
    points = "--ebn0 1 --frames 20 -o out.csv --resume"
    assert simulate(f"{SHORT} --modulation bpsk,qpsk {points}") == 0
    before = rs.load_results("out.csv")
    assert simulate(f"{WRAN} {points}") == 0
    *kept, added = rs.load_results("out.csv")
    assert kept == before and (added.code, added.frames) == (WRAN, 20)


def test_the_plot_of_a_search_leaves_out_its_probes_and_the_file_keeps_them(monkeypatch):
    drawn = []

    def plot(results, *arguments, **options):
        drawn.extend(results)
        rs.plot_results(results, *arguments, **options)

    monkeypatch.setattr(command, "plot_results", plot)
    assert simulate("wifi-1944-972 --target-fer 0.1 -o out.csv --plot out.png") == 0
    saved = rs.load_results("out.csv")
    assert any(result.frame_errors == 0 for result in saved)
    assert set(drawn) == {result for result in saved if result.frame_errors >= 3}
