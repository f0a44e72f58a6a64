import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import digital, gr
from support.flowgraphs import WRAN, noisy_frames, post, running, source, tag, wait_until

import reldec_sdr as rs
from reldec_sdr import blocks


def beside_a_decoder(adapter):
    graph, decoder = gr.top_block(), blocks.reldec_decoder(WRAN)
    graph.connect(
        source(noisy_frames(4)[1], repeat=True), stock.throttle(4, 1e6), decoder, stock.null_sink(1)
    )
    graph.msg_connect(adapter, "policy", decoder, "policy")
    return graph, decoder


def behaviour(policy):
    return rs.Decoder(WRAN, policy=policy).decode(-noisy_frames(40, 3)[1]).messages.tolist()


def test_a_move_past_the_threshold_swaps_in_the_librarys_adapted_table():
    adapter = blocks.am_reldec_adapter(WRAN, modulation="qpsk", min_interval=0)
    graph, decoder = beside_a_decoder(adapter)
    with running(graph):
        post(adapter, "snr", pmt.from_double(5))
        wait_until(lambda: decoder.policy_swaps == 1)
        for message in (5.9, ("esn0_db", 4.1), float("nan"), "junk", {"snr": 3.5}):
            post(adapter, "snr", pmt.to_pmt(message))
        wait_until(lambda: decoder.policy_swaps == adapter.adaptations == 2)
    assert adapter.adapted_esn0_db == 3.5
    expected = rs.adapt(rs.default_policy(), WRAN, 3.5 - 10 * np.log10(2 * WRAN.rate), seed=1)
    assert behaviour(decoder.decoder.policy) == behaviour(expected) != behaviour(None)
    assert decoder.valid_frames == decoder.frames


def test_a_trained_policy_file_is_adapted_with_its_search_and_can_be_replaced(tmp_path):
    trained = rs.train(WRAN, frames=60, seed=5)
    trained.save(tmp_path / "mine.npz")
    adapter = blocks.am_reldec_adapter(WRAN, tmp_path / "mine.npz", min_interval=0)
    graph, decoder = beside_a_decoder(adapter)
    with running(graph):
        post(adapter, "snr", pmt.from_double(0))
        wait_until(lambda: decoder.policy_swaps == adapter.adaptations == 1)
        in_use = decoder.decoder
        with pytest.raises(ValueError, match="no policy file"):
            adapter.set_policy(tmp_path / "absent.npz")
        adapter.set_policy(None)
        wait_until(lambda: decoder.policy_swaps == 2)
        assert np.array_equal(decoder.decoder.policy.search, rs.default_policy().search)
        post(adapter, "snr", pmt.from_double(0))
        wait_until(lambda: decoder.policy_swaps == 3)
    expected = rs.adapt(trained, WRAN, -10 * np.log10(WRAN.rate))
    assert in_use.policy.training["adaptation"]["search_frames"] > 0
    assert np.array_equal(in_use.policy.search, expected.search)
    bits, soft = noisy_frames(600, 2.5)
    lost, by_fast = (
        (each.decode(-soft).bits != bits).any(axis=1).sum() for each in (in_use, rs.Decoder.fast(WRAN))
    )
    assert 2 * lost < by_fast


def test_an_adaptation_under_way_does_not_undo_a_new_policy(monkeypatch):
    began, may_end = threading.Event(), threading.Event()

    def held_adapt(policy, *_, **__):
        began.set()
        may_end.wait()
        return policy

    monkeypatch.setattr("reldec_sdr.blocks.coding.adapter.adapt", held_adapt)
    adapter = blocks.am_reldec_adapter(WRAN)
    graph, decoder = beside_a_decoder(adapter)
    with running(graph):
        try:
            post(adapter, "snr", pmt.from_double(0))
            wait_until(began.is_set)
            adapter.set_policy(rs.train(WRAN, frames=10, seed=5, search=False))
            wait_until(lambda: decoder.policy_swaps)
        finally:
            may_end.set()
    assert adapter.adaptations == 0 and decoder.decoder.policy.training["seed"] == 5


def test_a_swinging_snr_builds_no_backlog_and_stalls_no_frame(monkeypatch):
    began, may_end = threading.Event(), threading.Event()

    def held_adapt(*arguments, **options):
        began.set()
        may_end.wait()
        return rs.adapt(*arguments, **options)

    monkeypatch.setattr("reldec_sdr.blocks.coding.adapter.adapt", held_adapt)
    adapter = blocks.am_reldec_adapter(WRAN)
    graph, decoder = beside_a_decoder(adapter)
    with running(graph):
        try:
            post(adapter, "snr", pmt.from_double(0))
            wait_until(began.is_set)
            for value in [*[8, 0] * 500, 3, 3]:
                post(adapter, "snr", pmt.from_double(value))
            before = decoder.frames
            wait_until(lambda: adapter.empty_p(pmt.intern("snr")) and decoder.frames > before + 100)
        finally:
            may_end.set()
        wait_until(lambda: adapter.adapted_esn0_db == 3)
    assert adapter.adaptations == 2


def test_the_stock_snr_tag_is_heard():
    rng = np.random.default_rng(0)
    symbols = rng.choice([-1, 1], 20_000) + rng.standard_normal(40_000).view(complex) * np.sqrt(10**-0.8 / 2)
    adapter = blocks.am_reldec_adapter(WRAN, threshold_db=5)
    graph, decoder = beside_a_decoder(adapter)
    estimator = digital.mpsk_snr_est_cc(digital.SNR_EST_M2M4, 4000, 0.001)
    graph.connect(source(symbols, repeat=True), stock.throttle(8, 1e6), estimator, adapter)
    with running(graph):
        wait_until(lambda: decoder.policy_swaps and adapter.adaptations)
    assert adapter.adapted_esn0_db == pytest.approx(8, abs=1)


def test_it_learns_from_known_frames():
    bits, soft = noisy_frames(1, ebn0_db=2)
    adapter = blocks.am_reldec_adapter(WRAN, source="known-frames", frames=20)
    graph, decoder = beside_a_decoder(adapter)
    graph.connect(source(soft, [tag(0, "esn0_db", 0.2)], repeat=True), stock.throttle(4, 1e6), adapter)
    graph.connect(source(WRAN.encode(bits), repeat=True), (adapter, 1))
    with running(graph):
        wait_until(lambda: decoder.policy_swaps)
    examples = {"llr": np.tile(-soft, (20, 1)), "codewords": np.tile(WRAN.encode(bits), (20, 1))}
    assert behaviour(decoder.decoder.policy) == behaviour(rs.adapt(rs.default_policy(), WRAN, **examples))
