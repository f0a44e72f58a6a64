"""Ways in which a run could count other errors than it says."""

from functools import partial

import numpy as np
import pytest

import reldec_sdr as rs

CODE = rs.load_code("wimax-576-288")
MIN_SUM = rs.Decoder(CODE, "layered", rule="min-sum", stop="iteration", max_iterations=10)


@pytest.mark.parametrize("probability", [0.06, 0.5])
@pytest.mark.parametrize("count_bits", ["info", "all"])
def test_the_all_zero_codeword_gains_nothing_from_ties(probability, count_bits):
    decoders = {"min-sum": MIN_SUM, "own": lambda llr: MIN_SUM.decode(llr, warn=False)}
    run = {"channel": "bsc", "probability": probability, "frames": 200, "count_bits": count_bits}
    random, zero = (rs.simulate(CODE, None, decoders, all_zero=each, **run) for each in (False, True))
    assert random[0].frame_errors > 20
    assert {(each.frame_errors, each.bit_errors) for each in random + zero} == {
        (random[0].frame_errors, random[0].bit_errors)
    }


def test_a_transport_block_gains_nothing_from_ties():
    block = rs.nr.TransportBlock(352, 960)
    (result,) = rs.simulate(block, channel="bsc", probability=0.5, frames=16, all_zero=True)
    assert result.fer == 1 and result.ber == pytest.approx(0.5, abs=0.03)


def awgn(sent, point, rng, deviations):
    return 1 - 2.0 * sent + deviations[0] * rng.normal(size=sent.shape)


class Awgn:
    def __init__(self, deviation):
        self._deviation = deviation

    def __call__(self, sent, point, rng):
        return awgn(sent, point, rng, [self._deviation])


def from_source(text):
    names = {"awgn": awgn, "__name__": "script"}
    exec(text, names)
    return {"channel": names["f"]}


@pytest.mark.parametrize(
    "options",
    [
        lambda x: {"channel": lambda *given: awgn(*given, [x])},
        lambda x: {"channel": partial(awgn, deviations=np.array([x]))},
        lambda x: {"channel": Awgn(x)},
        lambda x: from_source(f"def f(*given): return awgn(*given, [{x}])"),
        lambda x: from_source(f"SIGMA = [{x}]\ndef f(*given): return awgn(*given, SIGMA)"),
        lambda x: {"impairment": lambda symbols, rng: symbols * x},
        lambda x: {"decoders": lambda llr: MIN_SUM.decode(llr + x, warn=False)},
    ],
)
def test_a_run_resumes_only_with_the_same_function(options, tmp_path):
    run = {"decoders": "fast", "output": tmp_path / "run.csv", "resume": True}
    rs.simulate(CODE, 2, frames=5, **run | options(0.3))
    with pytest.raises(ValueError, match=r"another .* function of that name"):
        rs.simulate(CODE, 2, frames=10, **run | options(2.0))
    assert rs.simulate(CODE, 2, frames=10, **run | options(0.3))[0].frames == 10


def test_a_file_without_fingerprints_resumes_with_a_warning(tmp_path, monkeypatch):
    run = {"channel": Awgn(0.3), "output": tmp_path / "run.csv", "resume": True}
    with monkeypatch.context() as patch:
        patch.setattr("reldec_sdr.simulation.chain.channels.function_fingerprint", lambda _: None)
        rs.simulate(CODE, 2, "fast", frames=5, **run)
    with pytest.warns(UserWarning, match="only the names"):
        assert rs.simulate(CODE, 2, "fast", frames=10, **run)[0].frames == 10
