import numpy as np
import pytest
from support import reference
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.decoding import SCHEDULES

SMALL = named_code("array-3-7")


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("rule", ["sum-product", "offset-min-sum"])
def test_each_schedule_decodes(schedule, rule):
    code = named_code("ab-500")
    bits, llr = noisy_frames(code, 3.5, 20)
    result = rs.Decoder(code, schedule, rule=rule).decode(llr)
    assert result.valid.all()
    assert frame_errors(result, bits) == 0
    assert ((result.computed > result.messages) == (schedule == "ns")).all()


@pytest.mark.parametrize("schedule", ["learned", "layered", "flooding", "random", "priority", "ns"])
def test_message_counts_at_both_extremes(schedule):
    code = named_code("wran-384-256")
    clean = 4.0 - 8.0 * code.encode(code.random_bits(1, 0))
    assert rs.Decoder(code, schedule).decode(clean).messages == 0
    spent = rs.Decoder(code, schedule, max_iterations=3).decode(noisy_frames(code, -1, 4)[1]).messages
    assert ((3 * code.edges - 11 < spent) & (spent <= 3 * code.edges)).all()
    if schedule in ("layered", "flooding", "random"):
        assert rs.Decoder(code, schedule, stop="iteration").decode(clean).messages == code.edges


@pytest.mark.parametrize(
    ("name", "ebn0_db", "iterations", "share"),
    [
        ("ab-500", 3, 50, 0.40),
        ("nr-bg2-z10", 3, 50, 0.55),
        ("wran-384-256", 4, 5, 0.33),
        ("wifi-648-324", 2.5, 50, 0.6),
    ],
)
def test_the_shipped_table_saves_messages_on_random_codewords(name, ebn0_db, iterations, share):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, 1500)
    learned, layered = (
        rs.Decoder(code, s, max_iterations=iterations).decode(llr) for s in ("learned", "layered")
    )
    assert learned.messages.mean() < share * layered.messages.mean()
    assert frame_errors(learned, bits) <= frame_errors(layered, bits) + 1


@pytest.mark.parametrize(
    ("name", "ebn0_db"), [("nr-bg2-z10", 1.5), ("nr-bg2-z10-punctured", 1.5), ("ccsds-tc-128-64", 3)]
)
def test_the_learned_schedule_loses_no_more_frames_than_layered(name, ebn0_db):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, 2500)
    learned, layered = (frame_errors(rs.Decoder(code, s).decode(llr), bits) for s in ("learned", "layered"))
    assert 0 < learned <= layered


def test_slow_frames_of_a_long_code_are_not_lost():
    code = named_code("nr-bg1-z128-punctured")
    bits, llr = noisy_frames(code, 0.1, 100)
    learned, layered = (frame_errors(rs.Decoder(code, s).decode(llr), bits) for s in ("learned", "layered"))
    assert 0 < learned <= layered + 2


def test_one_cluster_of_all_checks_is_flooding():
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 3, 20)
    flooding = rs.Decoder(code, "flooding", stop="iteration").decode(llr, posteriors=True)
    for schedule in ("layered", "random"):
        decoder = rs.Decoder(code, schedule, stop="iteration", clusters=rs.make_clusters(code, code.checks))
        assert_same_results(flooding, decoder.decode(llr, posteriors=True))
    policy = rs.train(code, 3, frames=10, cluster_size=code.checks)
    learned = rs.Decoder(code, policy=policy, stop="iteration", max_iterations=10).decode(llr)
    assert_same_results(
        learned, rs.Decoder(code, "flooding", stop="iteration", max_iterations=10).decode(llr)
    )


def test_clusters_follow_the_reference():
    clusters = rs.make_clusters(SMALL, 4, "cycles")
    _, llr = noisy_frames(SMALL, 2, 1)
    result = rs.Decoder(SMALL, "layered", max_iterations=2, clusters=clusters).decode(llr[0], posteriors=True)
    members = [np.flatnonzero(clusters == number) for number in range(clusters.max() + 1)]
    expected = reference.Beliefs(SMALL, llr[0]).run(members, 2, at_once=True)
    np.testing.assert_allclose(result.posteriors, expected.posterior, atol=0.01)


def test_the_seed_picks_the_random_order():
    _, llr = noisy_frames(SMALL, 2, 30)
    one, same, other = (
        rs.Decoder(SMALL, "random", seed=seed).decode(llr).messages.tolist() for seed in (1, 1, 2)
    )
    assert one == same != other


def test_a_hard_policy_orders_each_iteration_by_its_states():
    table = np.random.default_rng(0).normal(size=(2**7, SMALL.checks))
    decoder = rs.Decoder(
        SMALL, policy=rs.Policy("hard", table, SMALL.fingerprint), max_iterations=3, stop="iteration"
    )

    def by_value(beliefs):
        states = [(beliefs.posterior[columns] < 0) @ 2 ** np.arange(7) for columns in beliefs.columns]
        return np.argsort(-table[states, np.arange(SMALL.checks)])[:, None]

    for llr in noisy_frames(SMALL, 1, 4)[1]:
        expected = reference.Beliefs(SMALL, llr).run(by_value, 3)
        np.testing.assert_allclose(
            decoder.decode(llr, posteriors=True).posteriors, expected.posterior, atol=0.02
        )


def test_node_wise_scheduling_runs_the_largest_residual():
    _, (llr,) = noisy_frames(SMALL, 0, 1)
    expected = reference.Beliefs(SMALL, llr)
    while expected.sent < SMALL.edges and not expected.is_codeword():
        residuals = [np.abs(expected.propose(c) - expected.message[c]).max() for c in range(SMALL.checks)]
        expected.update([np.argmax(residuals)])
    result = rs.Decoder(SMALL, "ns", max_iterations=1).decode(llr, posteriors=True)
    np.testing.assert_allclose(result.posteriors, expected.posterior, atol=0.01)


@pytest.mark.parametrize("name", ["fast", "layered", "learned"])
def test_a_crc_ends_frames_sooner_and_guards_validity(name):
    code, crc = named_code("nr-bg2-z10"), rs.Crc.named("crc24a")
    bits, llr = noisy_frames(code, 2.5, 100)
    carrying = crc.attach(bits[:, :-24])
    carried = llr * (1 - 2.0 * code.encode(bits ^ carrying))
    decoder = rs.make_decoder(code, name, crc=crc, stop="crc")
    early, late = decoder.decode(carried), rs.make_decoder(code, name, stop="iteration").decode(carried)
    assert early.valid.all()
    assert frame_errors(early, carrying) == 0
    assert early.messages.sum() < late.messages.sum()
    assert not decoder.decode(llr).valid.any()


@pytest.mark.parametrize("name", ["fast", "layered", "flooding", "learned"])
def test_iterations_count_the_sweeps_begun(name):
    code = named_code("wran-384-256")
    llr = np.vstack([noisy_frames(code, ebn0_db, 1)[1] for ebn0_db in (-3, 5)])
    decoder = rs.make_decoder(code, name, max_iterations=7)
    result = decoder.decode(llr)
    assert result.iterations[0] == 7
    assert 1 <= result.iterations[1] <= 3
    assert decoder.decode(llr[1]).iterations == result.frame(1).iterations == result.iterations[1]
