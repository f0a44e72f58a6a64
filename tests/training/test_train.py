import os
import signal
import threading

import numpy as np
import pytest
from support import reference
from support.frames import frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.cli.main import main

AB, WRAN, SMALL = map(named_code, ["ab-500", "wran-384-256", "array-3-5"])
pytestmark = pytest.mark.filterwarnings("ignore::reldec_sdr.AllZeroOnlyWarning")


def share_of_layered(code, policy, ebn0_db, all_zero=False, frames=400):
    _, llr = noisy_frames(code, ebn0_db, frames, seed=99, all_zero=all_zero)
    return (
        rs.Decoder(code, policy=policy).decode(llr).messages.mean()
        / rs.Decoder(code, "layered").decode(llr).messages.mean()
    )


@pytest.mark.parametrize("method", ["reldec", "am-reldec"])
@pytest.mark.parametrize(("code", "ebn0_db"), [(AB, 2.5), (WRAN, 4)])
def test_an_invariant_table_gains_on_random_codewords(code, ebn0_db, method):
    policy = rs.train(code, [2, 3, 4], method, frames=1500, search=False)
    assert share_of_layered(code, policy, ebn0_db) < 0.55
    assert not policy.training["all_zero"]


@pytest.mark.parametrize("method", ["reldec", "am-reldec"])
def test_a_hard_table_gains_on_the_all_zero_codeword_only(method):
    with pytest.warns(rs.AllZeroOnlyWarning):
        policy = rs.train(AB, [1, 2, 3], method, "hard", frames=15_000)
    assert (
        policy.training.items()
        >= {"learning_rate": 0.1, "discount": 0.9, "exploration": 0.6, "episode_length": 50}.items()
    )
    assert share_of_layered(AB, policy, 2.5, all_zero=True) < 0.85
    assert share_of_layered(AB, policy, 2.5) > 0.95


def test_the_hard_update_is_the_papers():
    # With a single check there is nothing to choose, so every step is known.
    code, llr = rs.Code([[1, 1, 1]]), np.array([[2.0, -0.5, 3.0], [-1.0, -2.0, 0.4], [2.5, 1.0, -0.3]])
    expected = np.zeros(8)
    policy = rs.train(code, state="hard", llr=llr[:1], all_zero=True, frames=3, episode_length=2)
    for _ in range(3):
        beliefs = reference.Beliefs(code, llr[0])
        for _ in range(2):
            before = (beliefs.posterior < 0) @ [1, 2, 4]
            beliefs.update([0])
            after, reward = (beliefs.posterior < 0) @ [1, 2, 4], np.mean(beliefs.posterior >= 0)
            expected[before] = 0.9 * expected[before] + 0.1 * (reward + 0.9 * expected[after])
    np.testing.assert_allclose(policy.values[:, 0], expected, rtol=1e-6)


def test_networks_learn_to_prefer_correct_bits():
    code = named_code("array-3-7")
    policy = rs.train(code, [2, 3], state="hard", deep=True, cluster_size=2, clustering="cycles", frames=1200)
    assert policy.loss[-5:].mean() < policy.loss[:5].mean() / 2
    bits, llr = noisy_frames(code, 7, 100)
    assert frame_errors(rs.Decoder(code, policy=policy).decode(llr), bits) == 0


@pytest.mark.parametrize("state", ["invariant", "hard"])
@pytest.mark.parametrize("method", ["reldec", "am-reldec"])
def test_training_follows_its_seed_and_reports_its_loss(method, state):
    one, same, other = (
        rs.train(SMALL, [2, 3], method, state, seed, frames=900, search=False) for seed in (1, 1, 2)
    )
    assert one.to_bytes() == same.to_bytes()
    assert one.digest != other.digest
    assert len(one.loss) > 1
    assert (one.loss > 0).all()


def test_a_discount_raises_the_values():
    myopic, far_sighted = (
        rs.train(AB, 2.5, frames=100, discount=discount, search=False).values.mean() for discount in (0, 0.5)
    )
    assert far_sighted > 1.5 * myopic


@pytest.mark.parametrize("state", ["invariant", "hard"])
@pytest.mark.parametrize("frames", [75, 7])
def test_adaptation_leaves_the_global_table_alone(state, frames):
    stored = rs.train(AB, [1.5, 2, 3], "am-reldec", state, frames=3000, search=False)
    before = stored.values.copy()
    adapted = rs.adapt(stored, AB, 2.5, frames=frames)
    np.testing.assert_array_equal(stored.values, before)
    assert adapted.digest != stored.digest
    assert adapted.training["adaptation"]["frames"] == frames
    shares = [share_of_layered(AB, policy, 2.5, state == "hard") for policy in (stored, adapted)]
    assert shares[1] < 1.1 * shares[0]


def test_the_loss_threshold_ends_local_episodes_early():
    def total_change(threshold):
        start = rs.train(AB, 2, "am-reldec", "hard", frames=2, loss_threshold=threshold)
        return np.count_nonzero(rs.adapt(start, AB, 2, frames=1).values != start.values)

    assert total_change(1e3) <= 10 < total_change(0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ebn0_db": []}, "empty"),
        ({"ebn0_db": [2, np.nan]}, "Eb/N0"),
        ({"ebn0_db": "high"}, "Eb/N0"),
        ({"method": "amreldec"}, "did you mean 'am-reldec'"),
        ({"state": "soft"}, "unknown state"),
        ({"learning_rate": 1.5}, "learning_rate"),
        ({"learning_rate": 0}, "learning_rate"),
        ({"discount": 1}, "discount"),
        ({"exploration": -0.1}, "exploration"),
        ({"frames": 0}, "frames"),
        ({"seed": -1}, "seed"),
        ({"deep": True}, "deep Q-learning needs"),
        ({"state": "hard", "any_code": True}, "any code"),
        ({"cluster_size": 129}, "cluster size"),
        ({"state": "hard", "cluster_size": 3}, "too large for memory"),
        ({"state": "hard", "cluster_size": 100}, "too large"),
        ({"llr": np.ones((2, 384)) * 2}, "both llr and the codewords"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        rs.train(WRAN, **options)


@pytest.mark.parametrize("options", [{}, {"state": "hard"}, {"method": "am-reldec"}])
def test_ctrl_c_ends_training(options):
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        rs.train(AB, frames=10**9, **options)


def test_the_command_trains_and_keeps_existing_files(tmp_path, capsys):
    command = [
        "train",
        "array-3-5",
        "--ebn0",
        "2,3",
        "--frames",
        "300",
        "--method",
        "am-reldec",
        "--seed",
        "4",
        "--test-frames",
        "200",
        "-o",
        str(tmp_path / "p.npz"),
    ]
    assert main(command) == 0
    printed = capsys.readouterr()
    assert "the shipped policy" in printed.out.splitlines()[-1]
    assert printed.err == "", "no progress bar goes into a log"
    assert (
        rs.load_policy(tmp_path / "p.npz").digest
        == rs.train(SMALL, [2, 3], "am-reldec", seed=4, frames=300).digest
    )
    assert main(command) == 1
    assert "--force" in capsys.readouterr().err
    assert main([*command, "--force"]) == 0


@pytest.mark.recipes
def test_the_shipped_table_is_what_its_command_makes(tmp_path):
    assert main(["train-default", "--no-search", "--test-frames", "20", "-o", str(tmp_path / "p.npz")]) == 0
    assert rs.load_policy(tmp_path / "p.npz").digest == rs.default_policy().schedule_digest
