import numpy as np
import pytest
from support import reference
from support.frames import named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.kernels import supported_simd_levels


@pytest.fixture(params=supported_simd_levels(), autouse=True)
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv("RELDEC_SIMD", request.param)


def one_check(llr, **options):
    decoder = rs.Decoder(
        rs.Code(np.ones((1, len(llr)))), "layered", max_iterations=1, stop="iteration", **options
    )
    return decoder.decode(llr, posteriors=True, warn=False).posteriors - np.float32(llr)


@pytest.mark.parametrize("degree", [2, 3, 4, 5, 8, 9, 16, 17, 33, 100])
def test_one_check_sends_the_textbook_messages(degree):
    rng = np.random.default_rng(degree)
    llr = rng.uniform(np.log(degree) / 2, 12, degree) * rng.choice([-1, 1], degree)
    np.testing.assert_allclose(one_check(llr), reference.sum_product(llr), atol=5e-4)
    np.testing.assert_allclose(one_check(llr, rule="min-sum"), reference.min_sum()(llr), atol=1e-5)


def test_sum_product_stays_precise_where_tanh_rounds_to_one():
    assert one_check([30.0, -30.0, 25.0])[2] == pytest.approx(-(30 - np.log(2)), abs=1e-3)


@pytest.mark.parametrize("degree", [3, 7, 20, 100])
def test_an_erasure_silences_the_other_edges(degree):
    llr = np.random.default_rng(degree).uniform(5, 9, degree)
    llr[1] = 0
    messages = one_check(llr)
    assert messages[1] > 0
    assert not np.delete(messages, 1).any()


@pytest.mark.parametrize("stop", ["check", "iteration"])
@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("sum-product", reference.sum_product),
        ("normalised-min-sum", reference.min_sum(scale=0.8)),
        ("offset-min-sum", reference.min_sum(offset=0.4)),
    ],
)
def test_whole_decodes_follow_the_reference(name, rule, schedule, stop):
    code = named_code("array-3-7")
    _, llr = noisy_frames(code, 3, 5)
    result = rs.Decoder(code, schedule, rule=name, max_iterations=3, stop=stop).decode(llr, posteriors=True)
    clusters = [range(code.checks)] if schedule == "flooding" else [[check] for check in range(code.checks)]
    for frame, row in enumerate(llr):
        expected = reference.Beliefs(code, row, rule).run(clusters, 3, stop == "check")
        assert (result.messages[frame], result.valid[frame]) == (expected.sent, expected.is_codeword())
        np.testing.assert_allclose(result.posteriors[frame], expected.posterior, atol=0.01, rtol=0.01)
