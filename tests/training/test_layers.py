"""RELDEC over layers: training a table, and the decoders that follow one."""

import numpy as np
import pytest
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames
from support.staircase import staircase_code

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.cli.main import main
from reldec_sdr.kernels import supported_simd_levels
from reldec_sdr.policy.layers import LAYERS_OF_SHIPPED, shipped_layer_policy, shipped_path

CODE = named_code("nr-bg1-z64-punctured")


@pytest.fixture(scope="module")
def table():
    return rs.train(CODE, state="layers", frames=400, seed=1)


@pytest.mark.parametrize("method", ["reldec", "am-reldec"])
def test_a_trained_table_saves_messages_that_an_empty_one_does_not(method):
    policy = rs.train(CODE, state="layers", method=method, frames=800)
    empty = rs.Policy("layers", np.zeros_like(policy.values), CODE.fingerprint)
    bits, llr = noisy_frames(CODE, 1.4, 100)
    learned, untrained = (rs.Decoder.fast(CODE, policy=each).decode(llr) for each in (policy, empty))
    assert learned.valid.all() and frame_errors(learned, bits) == 0
    assert learned.messages.sum() < 0.85 * untrained.messages.sum()


def test_the_same_seed_gives_the_same_table_and_adapting_changes_a_copy(table):
    assert rs.train(CODE, state="layers", frames=400, seed=1).digest == table.digest
    adapted = rs.adapt(table, CODE, 3, frames=20)
    assert adapted.state == "layers" and adapted.digest != table.digest


@pytest.mark.parametrize(
    "code", ["wifi-648-324", "ccsds-tc-256-128", "ccsds-c2-8160-7136", "array-3-7", None]
)
def test_any_quasi_cyclic_code_takes_a_table_with_equal_results_on_every_instruction_set(code, monkeypatch):
    code = named_code(code) if code else staircase_code(45, 17, 31)
    policy = rs.train(code, state="layers", frames=40)
    bits, llr = noisy_frames(code, 7, 8)
    batch = rs.Decoder.fast(code, policy=policy).decode(llr, posteriors=True)
    assert batch.valid.all() and frame_errors(batch, bits) == 0
    for level in supported_simd_levels():
        monkeypatch.setenv("RELDEC_SIMD", level)
        assert_same_results(batch, rs.Decoder.fast(code, policy=policy).decode(llr[5], posteriors=True), 5)


def test_a_table_keeps_to_its_budget_and_calls_no_silence_valid(table):
    frames = np.vstack([noisy_frames(CODE, -3, 1)[1], np.zeros((1, CODE.n))])
    for iterations in (1, 3, 30):
        result = rs.Decoder.fast(CODE, iterations, policy=table).decode(frames)
        assert not result.valid.any() and (result.iterations == iterations).all()


def test_each_kind_of_table_goes_to_its_own_stage(table):
    llr = noisy_frames(CODE, 1.4, 10)[1]
    auto = rs.Decoder.auto(CODE).with_policy(table)
    assert auto.policy is rs.default_policy() and auto.first_stage().policy is table
    assert_same_results(auto.decode(llr), rs.Decoder.fast(CODE, policy=table).decode(llr))
    assert auto.settings()["layer_policy"] == table.digest


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda table: rs.Decoder(CODE, policy=table), "for Decoder.fast"),
        (lambda table: rs.Decoder.fast(CODE, policy=rs.default_policy()), 'state="layers"'),
        (lambda table: rs.Decoder.fast("nr-bg1-z32", policy=table), "another code"),
        (lambda table: rs.Decoder.fast(CODE, policy=table, sweeps=True), "either policy or sweeps"),
        (lambda table: rs.train("ab-500", state="layers"), "quasi-cyclic"),
        (lambda table: rs.train(CODE, state="layers", any_code=True), "one code"),
        (lambda table: rs.Policy("layers", table.values[:, 1:], CODE.fingerprint), "shape"),
        (lambda table: rs.Policy("layers", table.values[1:], CODE.fingerprint).require_fits(CODE), "damaged"),
    ],
)
def test_misuse_names_its_cause(table, build, cause):
    with pytest.raises(ValueError, match=cause):
        build(table)


@pytest.mark.parametrize(
    ("payload", "coded", "ebn0_db"),
    [(8424, 25272, 1), (6000, 12000, 1.8), (8424, 11232, 3.2), (3000, 15000, 0.8)],
)
def test_the_shipped_tables_serve_5g_at_any_rate(payload, coded, ebn0_db):
    blocks = [rs.nr.TransportBlock(payload, coded, decoder="fast", sweeps=sweeps) for sweeps in (False, True)]
    rng = np.random.default_rng(5)
    bits = rng.integers(0, 2, (30, payload))
    llr = awgn_llr(blocks[0].encode(bits), ebn0_db, payload / coded, rng)
    learned, sweeps = (block.decode(llr) for block in blocks)
    assert learned.valid.all() and np.array_equal(learned.bits, bits)
    assert learned.messages.sum() < 0.78 * sweeps.messages.sum()


def test_a_shipped_table_follows_the_rows_and_not_the_name():
    assert shipped_layer_policy(rs.Code(named_code("nr-bg2-z256").H)) is not None
    assert rs.nr.TransportBlock(8424, 10000, decoder="fast").decoder_for(0, 2).policy.state == "layers"
    for name in ("nr-bg2-z64", "ccsds-ar4ja-8192-4096", "ccsds-c2-8176-7156"):
        assert rs.Decoder.fast(name).policy is None


def test_the_commands_train_a_table_and_simulate_with_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["train", "nr-bg2-z16", "--state", "layers", "--frames", "50", "--test-frames", "50"]) == 0
    simulate = "simulate nr-bg2-z16 --ebn0 2 --frames 20 --policy policy.npz --output out.csv --schedule "
    assert main([*simulate.split(), "learned"]) == 1 and "fast, auto" in capsys.readouterr().err
    assert main([*simulate.split(), "fast,learned"]) == 0
    assert [result.decoder for result in rs.load_results("out.csv")] == ["fast policy.npz", "learned"]


@pytest.mark.recipes
def test_the_recipe_makes_a_shipped_table_again(tmp_path):
    graph, layers = 2, LAYERS_OF_SHIPPED[2][0]
    assert (
        main(
            [
                "train-default",
                "--layers",
                f"nr-bg{graph}-{layers}",
                "--test-frames",
                "20",
                "-o",
                str(tmp_path / "again.npz"),
            ]
        )
        == 0
    )
    again, shipped = rs.load_policy(tmp_path / "again.npz"), rs.load_policy(shipped_path(graph, layers))
    assert again.training == shipped.training | {
        name: again.training[name] for name in ("gain", "lost_frames")
    }
    assert np.corrcoef(again.values.ravel(), shipped.values.ravel())[0, 1] > 0.9


def test_a_frame_whose_core_holds_does_not_linger():
    code = named_code("nr-bg1-z256-punctured")
    bits, llr = noisy_frames(code, 0.6, 800)
    learned, sweeps = (rs.Decoder.fast(code, sweeps=each).decode(llr) for each in (False, True))
    assert learned.valid.all() and frame_errors(learned, bits) == 0
    assert (learned.iterations <= sweeps.iterations).all()
