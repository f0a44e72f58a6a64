import pytest

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.simulation.paper.published import EXPERIMENTS

pytestmark = pytest.mark.filterwarnings("ignore::reldec_sdr.AllZeroOnlyWarning")


@pytest.mark.recipes
def test_the_command_writes_both_runs_and_keeps_them(tmp_path, capsys):
    command = ["reproduce", "--frames", "10", "--quiet", "--threads", "1", "--output", str(tmp_path)]
    assert main(command) == 0
    assert "All-zero codeword" in capsys.readouterr().out
    results = rs.load_results(tmp_path / "results.csv")
    assert sum(result.codewords == "all-zero" for result in results) == 8 * 18
    assert sum(result.codewords == "random" for result in results) == 11 * 18
    assert "(16409, " in (tmp_path / "table.md").read_text()
    assert len(list(tmp_path.glob("*.png"))) == 3
    assert main(command) == 1
    assert "already exists" in capsys.readouterr().err


@pytest.mark.recipes
@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.code)
def test_message_counts_land_on_table_one(experiment):
    code, ebn0_db = rs.load_code(experiment.code), experiment.table_ebn0_db[2]
    options = {"max_iterations": experiment.max_iterations, "stop": "iteration"}
    adapted = rs.adapt(rs.train(code, experiment.ebn0_db, "am-reldec", "hard"), code, ebn0_db, seed=1)
    decoders = {
        "flooding": rs.Decoder(code, "flooding", **options),
        "random": rs.Decoder(code, "random", **options),
        "RBL-BP": rs.Decoder(code, "rbl-bp", threshold_step=experiment.threshold_step, **options),
        "VN-layered": rs.Decoder(code, "vn-layered", **options),
        "RELDEC": rs.Decoder(code, policy=rs.train(code, experiment.ebn0_db, state="hard"), **options),
        "AM-RELDEC": rs.Decoder(code, policy=adapted, **options),
    }
    for result in rs.simulate(code, ebn0_db, decoders, frames=300, seed=2, all_zero=True, threads=1):
        excess = result.messages_per_frame / experiment.messages[result.decoder][2] - 1
        if "RELDEC" in result.decoder:
            assert excess < 0.1, result.decoder
        else:
            assert abs(excess) < (0.1 if result.decoder in ("flooding", "random") else 0.25), result.decoder
