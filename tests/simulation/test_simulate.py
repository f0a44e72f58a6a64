import time
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr
from support.simulation import untimed

import reldec_sdr as rs
from reldec_sdr.decoding import DECODERS
from reldec_sdr.simulation.chain.channels import ChannelOptions
from reldec_sdr.simulation.results.counts import COUNTS
from reldec_sdr.simulation.running.experiment import Experiment, Outcome
from reldec_sdr.simulation.running.link import Link
from reldec_sdr.simulation.running.plan import Sweep, planned_results
from reldec_sdr.simulation.running.point import Limits, Point
from reldec_sdr.simulation.running.workers import LocalThreads

SHORT = rs.load_code("ccsds-tc-128-64")
WRAN = rs.load_code("wran-384-256")
# Weak enough for undetected errors, and with its information bits last and a column punctured.
HAMMING = rs.Code(
    [[1, 0, 0, 1, 1, 0, 1], [0, 1, 0, 1, 0, 1, 1], [0, 0, 1, 0, 1, 1, 1]],
    punctured=[1],
    info_positions="last",
)


def link_of(code, **changes):
    channel = ChannelOptions().build(code)
    link = Link(code=code, crc=None, all_zero=False, channel=channel, seed=0)
    return replace(link, **changes)


def plain_counts(decoder, ebn0_db, frames, count_bits):
    """The counts by their definitions, from one call of the decoder."""
    link = link_of(decoder.code)
    batches = [link.batch(ebn0_db, index) for index in range(-(-frames // link.batch_frames))]
    bits, sent, llr = (np.concatenate(parts)[:frames] for parts in zip(*batches, strict=True))
    result = decoder.decode(llr)
    differs = (
        result.bits != bits
        if count_bits == "info"
        else result.codewords[:, decoder.code.sent_positions] != sent
    )
    errors = differs.sum(axis=1)
    return {
        "frames": frames,
        "frame_errors": np.sum(errors > 0),
        "bit_errors": errors.sum(),
        "squared_bit_errors": np.sum(errors**2),
        "undetected_errors": np.sum(result.valid & (errors > 0)),
        "rescued": result.rescued.sum(),
        "wrong_rescued": np.sum(result.rescued & (errors > 0)),
        "iterations": np.ceil(result.messages / decoder.code.edges).sum(),
        "messages": result.messages.sum(),
        "computed": result.computed.sum(),
    }


@pytest.mark.parametrize("count_bits", ["info", "all"])
@pytest.mark.parametrize(
    ("code", "name", "frames", "nonzero"),
    [
        (HAMMING, "layered", 3000, "undetected_errors"),
        (WRAN, "fast", 6000, "bit_errors"),
        (SHORT, "best", 300, "wrong_rescued"),
    ],
)
def test_counts_follow_their_definitions(code, name, frames, nonzero, count_bits):
    decoder = rs.decoding.make_decoder(code, name, max_iterations=5)
    (result,) = rs.simulate(code, 1.5, decoder, frames=frames, count_bits=count_bits)
    expected = plain_counts(decoder, 1.5, frames, count_bits)
    assert expected[nonzero] > 0
    assert {name: getattr(result, name) for name in expected} == expected
    assert result.ber == pytest.approx(
        expected["bit_errors"] / frames / (code.k if count_bits == "info" else code.n)
    )


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(
    ("channel", "expected"),
    [("awgn", ndtr(-np.sqrt(2))), ("rayleigh", (1 - np.sqrt(0.5)) / 2)],
)
def test_a_repetition_code_matches_theory(modulation, channel, expected):
    options = {"modulation": modulation, "channel": channel}
    (result,) = rs.simulate(rs.Code([[1, 1]]), 0, "flooding", frames=50_000, **options)
    assert result.ber == pytest.approx(expected, rel=0.05)


def test_shorter_fading_blocks_give_diversity():
    errors = [
        rs.simulate(SHORT, 8, "fast", frames=3000, channel="rayleigh", fading_block=block)[0].frame_errors
        for block in (None, 32, 1)
    ]
    assert errors[0] > 1.3 * errors[1] > 4 * errors[2]


def test_every_decoder_runs_and_ignores_its_companions():
    options = {"frames": 50, "frame_errors": 4, "seed": 3}
    together = rs.simulate(SHORT, [2, 2.5], DECODERS, **options)
    alone = [rs.simulate(SHORT, 2.5, name, threads=1, **options)[0] for name in DECODERS]
    assert [result.decoder for result in together] == [*DECODERS, *DECODERS]
    assert untimed(together[len(DECODERS) :]) == untimed(alone)
    assert all(result.complete and result.ber < 0.1 for result in alone)


@pytest.mark.parametrize("limits", [{"frames": 20_001}, {"frame_errors": 150}])
def test_counts_depend_on_the_seed_and_not_on_the_threads(limits):
    one, many, other = (
        untimed(rs.simulate(WRAN, [2.5, 3], "fast", seed=seed, threads=threads, **limits))
        for seed, threads in [(1, 1), (1, 5), (2, 1)]
    )
    assert one == many
    assert one[0].bit_errors != other[0].bit_errors


def test_a_run_ends_on_the_frame_that_reaches_the_error_limit():
    (result,) = rs.simulate(WRAN, 3, "fast", frame_errors=100)
    up_to, one_less = (rs.simulate(WRAN, 3, "fast", frames=result.frames - less)[0] for less in (0, 1))
    assert (result.frame_errors, up_to.frame_errors, one_less.frame_errors) == (100, 100, 99)
    assert (result.bit_errors, result.messages) == (up_to.bit_errors, up_to.messages)


@given(st.randoms(use_true_random=False), st.integers(1, 6), st.none() | st.integers(1, 40))
def test_chunks_may_have_any_size_and_finish_in_any_order(random, slots, frame_errors):
    decoders = {"weak": rs.Decoder.fast(WRAN, max_iterations=3), "strong": rs.Decoder.fast(WRAN, 8)}
    experiment, limits = Experiment(link_of(WRAN), decoders, "info"), Limits(3000, frame_errors)
    point = Point(planned_results(experiment, Sweep([3.0]), limits), limits, experiment)
    in_flight = []
    while not point.complete:
        while len(in_flight) < slots and (chunk := point.next_chunk(slots)):
            in_flight.append(chunk)
        outcome = experiment.run(in_flight.pop(random.randrange(len(in_flight))))
        point.add(outcome._replace(seconds=1), chunk_seconds=random.uniform(2, 8))
    expected = rs.simulate(WRAN, 3, decoders, frames=3000, frame_errors=frame_errors, threads=1)
    assert untimed(point.results) == untimed(expected)


def test_a_large_cluster_is_not_flooded_with_tiny_chunks():
    slots, limits, seconds_a_frame = 2000, Limits(10**10, None), 2e-6
    experiment = Experiment(link_of(WRAN), {"fast": rs.Decoder.fast(WRAN)}, "info")
    point = Point(planned_results(experiment, Sweep([3.0]), limits), limits, experiment)
    in_flight, chunks = deque(), 0
    while not point.complete:
        while len(in_flight) < slots and (chunk := point.next_chunk(slots)):
            in_flight.append(chunk)
        chunk = in_flight.popleft()
        frames, chunks = chunk.stop - chunk.start, chunks + 1
        totals = np.array([[frames * (name == "frames") for name in COUNTS]])
        point.add(Outcome(chunk, {"fast": totals}, frames * seconds_a_frame), chunk_seconds=10)
    full_chunks = limits.frames * seconds_a_frame / 10
    assert point.frames == limits.frames
    assert chunks < full_chunks + 3 * slots


def test_slow_batches_do_not_keep_the_chunks_small(monkeypatch):
    made, make = [], Link.batch

    def slow_batch(link, *key):
        made.append(key)
        time.sleep(2 * LocalThreads.chunk_seconds)
        return make(link, *key)

    monkeypatch.setattr(Link, "batch", slow_batch)
    rs.simulate(WRAN, 5, "fast", frames=1000, threads=1)
    assert len(made) < 20


def test_codewords_are_random_and_all_zero_meets_the_same_noise():
    random, zero = (link_of(WRAN, all_zero=all_zero).batch(3.0, 0) for all_zero in (False, True))
    assert random.sent.mean() == pytest.approx(0.5, abs=0.01)
    assert not zero.sent.any()
    np.testing.assert_allclose(random.llr[random.sent == 0], zero.llr[random.sent == 0])
    assert rs.simulate(WRAN, 3, "fast", frames=10, all_zero=True)[0].codewords == "all-zero"


def test_batches_and_points_have_frames_of_their_own():
    first_frames = [link_of(WRAN).batch(*key).bits[0].tobytes() for key in [(3.0, 0), (3.0, 1), (3.5, 0)]]
    assert len(set(first_frames)) == 3


def test_payloads_carry_the_crc_of_a_decoder():
    assert rs.Crc.named("crc32").holds(link_of(SHORT, crc=rs.Crc.named("crc32")).batch(3.0, 0).bits).all()
    code = rs.Code(np.ones((1, 40)))
    decoders = {"plain": rs.Decoder(code, "layered"), "crc": rs.Decoder(code, "layered", crc="crc16")}
    plain, checked = rs.simulate(code, 3, decoders, frames=1000)
    assert plain.undetected_errors > 50
    assert checked.undetected_errors == 0


def test_points_are_reported_in_order_and_a_bar_is_drawn(capsys):
    reported = []
    results = rs.simulate(WRAN, np.array([4, 1]), "fast", frames=500, progress=True, on_point=reported.extend)
    assert reported == results
    assert [result.ebn0_db for result in results] == [4, 1]
    assert "%|" in capsys.readouterr().err


def test_an_error_in_a_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(Experiment, "run", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        rs.simulate(WRAN, 3, "fast")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ebn0_db": []}, "Eb/N0 values is empty"),
        ({"ebn0_db": [float("nan")]}, "finite"),
        ({"ebn0_db": "2,3"}, "Eb/N0"),
        ({"ebn0_db": [0.3, 0.1 + 0.2]}, "twice"),
        ({"ebn0_db": (step / 1e4 for step in range(10**12))}, "at most 1000"),
        ({"frames": 0}, "frames must"),
        ({"frame_errors": 2.5}, "frame_errors must"),
        ({"seed": -1}, "seed must"),
        ({"threads": 0}, "threads must"),
        ({"modulation": "17qam"}, "unknown modulation"),
        ({"channel": "raleigh"}, "did you mean 'rayleigh'"),
        ({"fading_block": 8}, "needs the rayleigh channel"),
        ({"channel": "rayleigh", "fading_block": 0}, "fading_block must"),
        ({"count_bits": "some"}, "unknown count_bits"),
        ({"decoders": []}, "decoders is empty"),
        ({"decoders": "layerd"}, "did you mean 'layered'"),
        ({"decoders": ["fast", "fast"]}, "label of its own"),
        ({"decoders": rs.Decoder.fast(SHORT)}, "another code"),
        ({"decoders": rs.Decoder.fast(rs.Code(WRAN.H, punctured=[0]))}, "another code"),
        ({"decoders": {crc: rs.Decoder.fast(WRAN, crc=crc) for crc in ("crc16", "crc32")}}, "different CRCs"),
        ({"decoders": rs.Decoder.fast(WRAN, crc="crc32"), "all_zero": True}, "does not satisfy crc32"),
        ({"client": 5}, "distributed.Client"),
        ({"scheduler": " "}, "address is empty"),
        ({"resume": True, "output": None}, "needs the output"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(changes, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        rs.simulate(WRAN, **{"ebn0_db": 3, "decoders": "fast", "output": tmp_path / "out.csv", **changes})
    assert not list(tmp_path.iterdir())
