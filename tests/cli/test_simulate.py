import shutil
import subprocess
import sys

import numpy as np
import pytest
from support.simulation import STORED_RESULTS, untimed

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.cli.options.values import number_list

WRAN = rs.load_code("wran-384-256")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reldec(line):
    try:
        return main(line.split())
    except SystemExit as exit:
        return exit.code


def test_the_flags_mean_what_the_arguments_do(capsys):
    flags = (
        "--modulation qpsk --channel rayleigh --fading-block 4 --count-bits all --crc crc16 --stop iteration"
    )
    limits = "--frames 1e3 --frame-errors 50 --seed 1 --max-iterations 9"
    assert (
        reldec(f"simulate wran-384-256 --ebn0 -1,8 --schedule layered {flags} {limits} --output out.csv") == 0
    )
    decoder = rs.Decoder(WRAN, "layered", max_iterations=9, stop="iteration", crc="crc16")
    options = {"modulation": "qpsk", "channel": "rayleigh", "fading_block": 4, "count_bits": "all"}
    expected = rs.simulate(WRAN, [-1, 8], decoder, frames=1000, frame_errors=50, seed=1, **options)
    assert untimed(rs.load_results("out.csv")) == untimed(expected)
    *_, heading, _, row = capsys.readouterr().out.splitlines()
    assert "FER     95% interval undetected" in heading
    assert row.split()[:4] == ["8", "layered", str(expected[1].frames), str(expected[1].frame_errors)]


def test_rules_and_policies_are_combined_with_the_decoders_that_take_them(capsys):
    policy = rs.train(WRAN, ebn0_db=[3], frames=200, seed=0)
    policy.save("mine.npz")
    flags = (
        "--schedule learned,flooding --schedule fast,best --rule min-sum --policy shipped --policy mine.npz"
    )
    assert reldec(f"simulate wran-384-256 --ebn0 3 --frames 50 --seed 1 {flags} --output out.csv") == 0
    results = rs.load_results("out.csv")
    labels = [
        "learned min-sum",
        "learned min-sum mine.npz",
        "flooding min-sum",
        "fast",
        "best",
        "best mine.npz",
    ]
    assert [result.decoder for result in results] == labels
    (mine,) = rs.simulate(WRAN, 3, rs.Decoder(WRAN, policy=policy, rule="min-sum"), frames=50, seed=1)
    assert results[0].messages != results[1].messages == mine.messages
    assert "rescued" in capsys.readouterr().out


def test_all_zero_is_labelled_in_every_output(tmp_path, capsys):
    assert reldec("simulate wran-384-256 --ebn0 3 --schedule fast --all-zero -o out.csv --plot out.svg") == 0
    assert "all-zero" in capsys.readouterr().out
    assert "all-zero" in (tmp_path / "out.svg").read_text()
    assert rs.load_results("out.csv")[0].codewords == "all-zero"


def test_a_result_is_replaced_only_when_asked(tmp_path, capsys):
    (tmp_path / "out.csv").write_text("mine")
    command = "simulate wran-384-256 --ebn0 3 --schedule fast --frames 10 --output out.csv"
    assert (reldec(command), reldec(command + " --resume")) == (1, 1)
    assert "--resume to continue it or --force" in capsys.readouterr().err
    assert (tmp_path / "out.csv").read_text() == "mine"
    assert reldec(command + " --force") == 0
    assert rs.load_results("out.csv")[0].frames == 10


def test_a_range_includes_its_end():
    assert number_list("0:0.3:0.1, 5 3:2:-1") == pytest.approx([0, 0.1, 0.2, 0.3, 5, 3, 2])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--ebn0=", "is empty"),
        ("--ebn0 ,", "is empty"),
        ("--ebn0 3:1:1", "is empty"),
        ("--ebn0 0:0.5:3", "FIRST:LAST:STEP"),
        ("--ebn0 two", "not a number"),
        ("--ebn0 1e6", "from -100 to 100"),
        ("--frames 0", "frames must"),
        ("--frames 1.5", "not a whole number"),
        ("--max-iterations 0", "max_iterations"),
        ("--schedule layerd", "did you mean 'layered'"),
        ("--schedule fast,fast", "listed twice"),
        ("--schedule fast --rule min-sum", "--rule does not apply to fast"),
        ("--schedule layered --policy a.npz", "--policy does not apply to layered"),
        ("--policy missing.npz", "missing.npz"),
        ("--crc crc99", "unknown CRC"),
        ("--resume", "needs --output"),
        ("--decoder am-reldec", "--method am-reldec"),
        ("--decoder min-sum", "--rule min-sum"),
        ("--channel bec", "needs values of probability"),
        ("--order 0-5", "leaves out check 6"),
        ("--order 0-999999999", "too long"),
        ("--order missing.txt", "is neither"),
        ("--decoder fast --layer-order 7-0", "--layer-order does not apply to fast"),
        ("--capacity", "need --plot"),
        ("--layers 2", "is for a transport block"),
        ("--output nowhere/out.csv", "does not exist"),
        ("--plot out.doc", "image file extension"),
        ("--plot same.png --output same.png", "same file"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(flags, message, tmp_path, capsys):
    assert reldec(f"simulate wran-384-256 --ebn0 3 {flags}") != 0
    out, err = capsys.readouterr()
    assert message in err
    assert (out, len(err.splitlines()), list(tmp_path.iterdir())) == ("", 1, [])


def test_plot_overlays_files_and_tells_equal_labels_apart(tmp_path):
    shutil.copy(STORED_RESULTS, "a.csv")
    shutil.copy(STORED_RESULTS, "b.csv")
    assert reldec("plot a.csv b.csv --metric fer,messages --output both.svg") == 0
    drawing = (tmp_path / "both.svg").read_text()
    assert all(text in drawing for text in ("layered (a.csv)", "layered (b.csv)", "Messages sent"))


def test_plot_names_its_image_after_the_file_and_keeps_an_existing_one(tmp_path, capsys):
    shutil.copy(STORED_RESULTS, "a.csv")
    (tmp_path / "a.png").write_text("mine")
    assert reldec("plot a.csv") == 1
    assert "a.png already exists" in capsys.readouterr().err
    assert reldec("plot a.csv --force") == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "options", "heading"),
    [
        (
            "wran-384-256 --channel bsc --probability 0.02",
            {"channel": "bsc", "probability": 0.02},
            "probability",
        ),
        (
            "wran-384-256 --esn0 9 --modulation 8PSK --channel burst --hit-share 0.2 --hit-power 0 "
            "--demapper ideal --interleaver random",
            {"esn0_db": 9, "modulation": "8psk", "channel": "burst", "hit_share": 0.2, "hit_power_db": 0}
            | {"demapper": "ideal", "interleaver": "random"},
            "Es/N0 Eb/N0",
        ),
        (
            "nr-transport-block-600-300 --ebn0 3 --modulation 16qam",
            {"ebn0_db": 3, "modulation": "16qam"},
            "BLER",
        ),
    ],
)
def test_the_other_channels_have_flags(flags, options, heading, capsys):
    assert reldec(f"simulate {flags} --decoder fast --frames 100 -o out.csv") == 0
    expected = rs.simulate(flags.split()[0], decoders="fast", frames=100, **options)
    assert untimed(rs.load_results("out.csv")) == untimed(expected) and expected[0].frame_errors
    assert heading in capsys.readouterr().out


def test_reldec_is_the_learned_schedule():
    assert reldec("simulate wran-384-256 --ebn0 3 --decoder RELDEC,learned --frames 20 -o out.csv") == 0
    named, learned = rs.load_results("out.csv")
    assert (named.decoder, named.messages) == ("reldec", learned.messages)
    assert rs.simulate(WRAN, 3, "reldec", frames=20)[0].messages == learned.messages


def test_an_order_is_typed_or_read_from_a_file():
    np.savetxt("mine.txt", order := np.random.default_rng(0).permutation(128))
    np.save("mine.npy", order)
    command = "simulate wran-384-256 --ebn0 3 --frames 50"
    assert reldec(f"{command} --order mine.txt --order mine.npy -o checks.csv") == 0
    assert reldec(f"{command} --decoder layered,fixed --layer-order 7-4,0-3 -o layers.csv") == 0
    text, array, layered, layers = rs.load_results("checks.csv") + rs.load_results("layers.csv")
    assert (text.decoder, layers.decoder) == ("fixed mine.txt", "fixed 7-4,0-3")
    for results, option in [
        ([text, array], {"order": order}),
        ([layers], {"layer_order": [7, 6, 5, 4, 0, 1, 2, 3]}),
    ]:
        (expected,) = rs.simulate(WRAN, 3, rs.Decoder(WRAN, "fixed", **option), frames=50)
        assert {result.messages for result in results} == {expected.messages} != {layered.messages}


def test_the_plot_of_an_extended_run_has_all_points_and_the_theory(tmp_path):
    command = "simulate wran-384-256 --decoder fast --frames 50 -o out.csv --resume --ebn0"
    assert reldec(f"{command} -8") == reldec(f"{command} 2 --plot out.svg --capacity --uncoded") == 0
    drawing = (tmp_path / "out.svg").read_text()
    assert all(text in drawing for text in ("capacity limit: 1.06 dB", "uncoded", "\N{MINUS SIGN}8"))


def test_no_bar_goes_into_a_log():
    script = "import reldec_sdr as rs; rs.simulate('wran-384-256', 3, 'fast', frames=10, progress=True)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stderr == b""
