import shutil
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.simulation import STORED_RESULTS, untimed

import reldec_sdr as rs

WRAN = rs.load_code("wran-384-256")
DECODERS = {
    "weak": rs.Decoder.fast(WRAN, 3),
    "fair": rs.Decoder.fast(WRAN, 6),
    "strong": rs.Decoder.fast(WRAN),
}
VERSION_3 = STORED_RESULTS.with_name("results-v3.csv")


@settings(max_examples=12)
@given(st.integers(1, 3000), st.integers(1, 30), st.integers(0, 3000), st.integers(0, 60), st.integers(1, 3))
def test_an_extended_run_has_the_counts_of_one_made_so_at_once(
    tmp_path_factory, frames, errors, more_frames, more_errors, first_decoders
):
    output = tmp_path_factory.mktemp("run") / "out.csv"
    fewer = dict(list(DECODERS.items())[:first_decoders])
    rs.simulate(WRAN, 3.25, fewer, frames=frames, frame_errors=errors, output=output)
    run = {"frames": frames + more_frames, "frame_errors": errors + more_errors, "threads": 2}
    extended = rs.simulate(WRAN, [3, 3.25], DECODERS, **run, output=output, resume=True)
    assert untimed(extended) == untimed(rs.simulate(WRAN, [3, 3.25], DECODERS, **run))
    assert rs.load_results(output, exact=True) == extended


def test_points_that_are_not_named_again_stay_in_the_file(tmp_path):
    run = {"decoders": "fast", "channel": "bsc", "output": tmp_path / "out.csv", "resume": True}
    low, high = rs.simulate(WRAN, probability=[0.01, 0.03], frames=100, **run)
    (middle,) = rs.simulate(WRAN, probability=0.02, frames=200, **run)
    assert rs.load_results(run["output"], exact=True) == [low, middle, high]
    with pytest.raises(ValueError, match="seed=0, not 1"):
        rs.simulate(WRAN, probability=0.04, seed=1, **run)


def test_lower_limits_lose_nothing(tmp_path):
    first = rs.simulate(WRAN, 3, "fast", frames=500, output=tmp_path / "out.csv")
    with pytest.warns(UserWarning, match="past these limits"):
        assert rs.simulate(WRAN, 3, "fast", frames=100, output=tmp_path / "out.csv", resume=True) == first


def test_a_finished_file_of_version_1_takes_more_frames_and_points(tmp_path):
    output, saved = shutil.copy(STORED_RESULTS, tmp_path), rs.load_results(STORED_RESULTS)
    run = {"decoders": ["layered", "fast"], "seed": 1, "output": output, "resume": True}
    assert rs.simulate(WRAN, [2.5, 3], frames=20_000, **run) == saved
    with pytest.warns(UserWarning, match="earlier revision of fast"):
        longer = rs.simulate(WRAN, 3, frames=20_500, **run)
    added = rs.simulate(WRAN, 4, frames=100, **run)
    assert rs.load_results(output, exact=True) == [*saved[:2], *longer, *added]
    assert (longer[0].frames, longer[0].iterations) == (20_500, None) and longer[0].frame_errors > 254


def test_a_finished_file_of_version_2_takes_more_frames(tmp_path):
    output = shutil.copy(STORED_RESULTS.with_name("results-v2.csv"), tmp_path)
    run = {"decoders": {"=layered": "layered", "flooding": "flooding"}, "seed": 1, "frames": 400}
    assert untimed(rs.simulate(WRAN, 3, **run, output=output, resume=True)) == untimed(
        rs.simulate(WRAN, 3, **run)
    )


@pytest.mark.parametrize(
    ("row", "run"),
    [
        (0, {"channel": "bsc", "probability": 0.02}),
        (1, {"channel": "burst", "modulation": "16qam", "demapper": "ideal", "esn0_db": 11}),
    ],
)
def test_version_3_stays_readable_and_resumes(row, run, tmp_path):
    header, *rows = VERSION_3.read_text().splitlines(keepends=True)
    (tmp_path / "out.csv").write_text(header + rows[row])
    saved = rs.load_results(VERSION_3, exact=True)[row]
    assert (saved.probability, saved.esn0_db) == (run.get("probability"), run.get("esn0_db"))
    run = {"code": WRAN, "decoders": "layered", "frames": 300, **run}
    (resumed,), (fresh,) = rs.simulate(**run, output=tmp_path / "out.csv", resume=True), rs.simulate(**run)
    assert replace(resumed, decode_ns=0) == replace(fresh, decode_ns=0) and saved.frame_errors
