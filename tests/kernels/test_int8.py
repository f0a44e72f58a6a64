"""The 8-bit kernels against a plain reference."""

import numpy as np
import pytest
from support import reference
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames
from support.staircase import staircase_code

import reldec_sdr as rs
from reldec_sdr.decoding.int8_engine import minima_and_gap
from reldec_sdr.kernels import supported_simd_levels
from reldec_sdr.kernels.decoder.circulants import find_circulants
from reldec_sdr.kernels.decoder.settings import WaterfallModel


@pytest.fixture(params=supported_simd_levels(), autouse=True)
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv("RELDEC_SIMD", request.param)


def decode_and_quantise(code, llr, iterations):
    """The result, and the first frame's posteriors and channel values in the quantiser's steps."""
    result = rs.Decoder.fast(code, iterations).decode(llr, posteriors=True)
    scale = np.float32(6) * WaterfallModel(code.k, 0, minima_and_gap(code)[1]).scales(llr[:1])[0]
    return result, np.rint(result.posteriors[0] * scale), np.clip(np.rint(llr[0] * scale), -56, 56)


@pytest.mark.parametrize(("minima", "degree"), [(3, 3), (3, 6), (3, 19), (2, 7), (2, 20)])
def test_the_rule_is_near_sum_product(minima, degree):
    inputs = np.random.default_rng(degree).normal(3.5, 2.6, (300, degree))
    exact = np.array([reference.sum_product(row) for row in inputs])
    sent = np.array([reference.int8_check(np.rint(6 * row).astype(int), minima) for row in inputs]) / 6
    least = np.array([reference.min_sum()(row) for row in inputs])
    assert np.abs(sent - exact).mean() < (0.65 if minima == 2 else 0.4) * np.abs(least - exact).mean()


@pytest.mark.parametrize("frames", [1, 200])
@pytest.mark.parametrize(("name", "minima"), [("wifi-648-324", 2), ("wimax-576-288", 3)])
def test_sweeps_follow_the_reference(name, minima, frames):
    code = named_code(name)
    result, posteriors, quantised = decode_and_quantise(code, noisy_frames(code, 2.3, frames)[1], 50)
    columns = [part.tolist() for part in np.split(code.H.indices, code.H.indptr[1:-1])]
    order = [[check] for check in range(code.checks)] * result.iterations[0]
    expected = reference.int8_layered(columns, quantised, minima, order)
    assert np.abs(expected).max() >= 127, "the frame should reach saturation"
    np.testing.assert_array_equal(posteriors, expected)


@pytest.mark.parametrize(("lifting", "layers"), [(45, 17), (72, 9)])
def test_no_update_of_a_staircase_code_is_dropped(lifting, layers):
    code = staircase_code(lifting, layers, 31, weight=3)
    assert code.lifting is None and find_circulants(code.H, None).lifting == lifting
    result, posteriors, quantised = decode_and_quantise(code, noisy_frames(code, 2.5, 1)[1], 3)
    assert result.messages[0] == 3 * code.edges
    # Each check's columns in the order of its layer's diagonals.
    found, columns = find_circulants(code.H, None), [None] * code.checks
    place = np.argsort(found.block_of_column(code.columns), kind="stable").reshape(-1, lifting)
    for check in range(code.checks):
        lane, layer = divmod(check, layers)
        own = slice(*found.layer_start[layer : layer + 2])
        columns[check] = place[found.layer_block[own], (found.layer_shift[own] + lane) % lifting].tolist()
    columns[0][-1] = None
    assert all({*columns[check]} - {None} == {*code.H[check].indices} for check in range(code.checks))
    order = [range(layer, code.checks, layers) for layer in range(layers)] * 3
    minima, _ = minima_and_gap(code)
    np.testing.assert_array_equal(posteriors, reference.int8_layered(columns, quantised, minima, order))


@pytest.mark.parametrize(
    ("code", "ebn0_db"),
    [("ccsds-c2-8160-7136", 4), ("nr-bg2-z256-punctured", 0.8), ("ccsds-ar4ja-6144-4096", 2.4), (None, 4)],
)
def test_a_long_frame_decodes_alike_alone_and_in_a_batch_on_any_instruction_set(code, ebn0_db, monkeypatch):
    code = named_code(code) if code else staircase_code(120, 20, 20, weight=4)
    bits, llr = noisy_frames(code, ebn0_db, 6)
    lone = rs.Decoder.fast(code).decode(llr[4], posteriors=True)
    monkeypatch.delenv("RELDEC_SIMD")
    batch = rs.Decoder.fast(code).decode(llr, posteriors=True)
    assert batch.valid.all() and frame_errors(batch, bits) == 0
    assert not (code.H @ batch.codewords.T.astype(int) % 2).any()
    assert (batch.messages % code.edges).any(), "frames should end inside an iteration"
    assert_same_results(batch, lone, 4)


def test_a_staircase_without_circulants_is_not_mistaken_for_one():
    H = staircase_code(45, 17, 31).H.tolil()
    H[100, 7] = 1 - H[100, 7]
    assert find_circulants(rs.Code(H).H, None) is None


@pytest.mark.parametrize(("name", "ebn0_db", "share"), [("wimax-576-480", 3, 0.85), ("nr-bg2-z4", 1.5, 0)])
def test_restarts_are_the_same_in_both_kernels(name, ebn0_db, share):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, 3000 if not share else 100)
    known = np.random.default_rng(0).random(code.n) < share
    llr = np.where(known, 1e12 * (1 - 2.0 * code.encode(bits)), llr)
    decoder = rs.Decoder.fast(code)
    batch = decoder.decode(llr, posteriors=True)
    # Only the second reading of known bits has a budget of its own.
    assert (batch.iterations > 50).any() == bool(share)
    for row in np.flatnonzero(batch.iterations > 16):
        assert_same_results(batch, decoder.decode(llr[row], posteriors=True), row)


def test_a_code_with_chains_of_parity_bits_never_restarts():
    code = named_code("wimax-576-288")
    llr = noisy_frames(code, 1.8, 5000)[1]
    without, same = (rs.Decoder.fast(code, budget).decode(llr) for budget in (39, 40))
    np.testing.assert_array_equal(without.messages[without.valid], same.messages[without.valid])


def test_a_trapped_frame_starts_again_at_half_the_scale():
    code = named_code("ab-500")
    bits, llr = noisy_frames(code, 3, 60_000)
    stuck = ~rs.Decoder.fast(code, 39).decode(llr).valid
    without, restarted = (rs.Decoder.fast(code, budget).decode(llr[stuck], True) for budget in (39, 40))
    # Posteriors are in the input's units, so at half the scale they saturate twice as high.
    assert (np.abs(restarted.posteriors).max(axis=1) > 1.8 * np.abs(without.posteriors).max(axis=1)).any()
    assert frame_errors(restarted, bits[stuck]) < frame_errors(without, bits[stuck])
