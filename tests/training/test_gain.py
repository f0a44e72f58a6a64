import numpy as np
import pytest
from support.frames import frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.cli.main import main
from reldec_sdr.cli.reports import training_report
from reldec_sdr.training import frames, trials

CODE = named_code("ccsds-tc-128-64")
TRAIN = ["train", CODE.name, "--output", "p.npz"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_gain_is_what_the_decoders_do():
    bits, llr = noisy_frames(CODE, 2, 200)
    policy = rs.train(CODE, 2, frames=100)
    (found,) = rs.measure_gain(CODE, policy, llr=-llr, codewords=bits, positive_is_one=True)
    decoders = {"policy": rs.Decoder(CODE, policy=policy), "layered": rs.Decoder(CODE, "layered")}
    results = {
        name: decoder.decode(llr) for name, decoder in (decoders | {"shipped": rs.Decoder(CODE)}).items()
    }
    assert found.frame_errors == {name: frame_errors(result, bits) for name, result in results.items()}
    assert found.saved == pytest.approx(
        1 - results["policy"].messages.sum() / results["layered"].messages.sum()
    )


def test_the_frames_are_not_those_of_training_with_the_same_seed(monkeypatch):
    words = {frames: set(), trials: set()}
    for module, seen in words.items():

        def spy(sent, *others, seen=seen):
            seen.update(map(bytes, sent))
            return awgn_llr(sent, *others)

        monkeypatch.setattr(module, "awgn_llr", spy)
    rs.measure_gain(CODE, rs.train(CODE, 3, seed=5, frames=50, search=False), frames=50, seed=5)
    assert len(words[frames]) == len(words[trials]) == 50
    assert not words[frames] & words[trials]


def test_training_ends_with_the_frames_lost_and_the_file_keeps_them(capsys):
    assert main([*TRAIN, "--ebn0", "4", "--frames", "500", "--test-frames", "300"]) == 0
    printed, policy = capsys.readouterr().out, rs.load_policy("p.npz")
    (found,) = rs.measure_gain(CODE, policy, frames=300)
    assert found.saved > 0.2
    assert policy.training["gain"].startswith(f"{round(100 * found.saved)}% of the work saved on random")
    assert f"(the shipped policy: {round(100 * found.saved_by('shipped'))}%)" in policy.training["gain"]
    assert policy.training["gain"] in printed
    assert printed.splitlines()[-1] == policy.training["lost_frames"]
    assert policy.training["lost_frames"].startswith("Of 300 fresh frames, sum-product lost")


def test_the_papers_state_is_also_tested_on_random_codewords(capsys):
    assert main([*TRAIN, "--state", "hard", "--ebn0", "3", "--frames", "300", "--test-frames", "50"]) == 0
    first, last = (line for line in capsys.readouterr().out.splitlines() if line.startswith("The schedule"))
    assert "the all-zero codeword only" in first
    assert "random codewords" in last


def test_a_table_over_layers_is_held_against_the_same_kernel():
    (found,) = rs.measure_gain(CODE, rs.make_policy(lambda s: 7, CODE, "layers"), 3, 50)
    assert found.saved == 0 < found.iterations["layered"]


def test_the_last_frames_of_a_recording_are_held_back(capsys):
    bits, llr = noisy_frames(CODE, 3, 200)
    np.save("llr.npy", -llr)
    np.save("bits.npy", bits)
    command = [*TRAIN, "--llr", "llr.npy", "--codewords", "bits.npy", "--positive-is-one", "--force"]
    for options, trained_on in (([], 180), (["--test-frames", "0"], 200)):
        assert main([*command, *options]) == 0
        expected = rs.train(CODE, llr=llr[:trained_on], codewords=bits[:trained_on])
        assert rs.load_policy("p.npz").digest == expected.digest
        assert ("in 20 fresh frames" in capsys.readouterr().out) == (trained_on == 180)
    assert main([*command, "--test-frames", "200"]) == 1


def test_an_interrupted_test_keeps_the_training(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(training_report, "measure_gain", interrupt)
    assert main([*TRAIN, "--frames", "20"]) == 130
    assert rs.load_policy("p.npz").training["frames"] == 20
