"""The 5G chain on soft values of any scale."""

import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr


def transmit(block, ebn0_db, frames, rvs=(0,)):
    rng = np.random.default_rng(3)
    bits = rng.integers(0, 2, (frames, block.k))
    return bits, [awgn_llr(block.encode(bits, rv), ebn0_db, block.rate, rng) for rv in rvs]


@pytest.mark.parametrize("decoder", [None, "fast", "learned", "best"])
def test_any_scale_loses_about_as_many_blocks_as_true_llrs(decoder):
    block = rs.nr.TransportBlock(640, 1728, decoder=decoder)
    _, (llr,) = transmit(
        block, 0.8 if decoder in ("fast", "learned") else 0.2, 25 if decoder == "best" else 150
    )
    lost = [np.sum(~block.decode(llr * scale, calibrate=scale != 1).valid) for scale in (1, 1e-6, 1e7, 1e10)]
    assert 0 < max(lost[1:]) <= 1.2 * lost[0] + 2


def test_calibration_can_be_turned_off():
    block = rs.nr.TransportBlock(640, 1728, decoder="learned", max_iterations=8, calibrate=False)
    _, (llr,) = transmit(block, 3, 5)
    with pytest.warns(UserWarning, match="too small"):
        assert not block.decode(llr * 1e-3).valid.any()
    assert block.decode(llr * 1e-3, calibrate=True).valid.all()


@pytest.mark.parametrize("gains", [(1, 1), (1e-6, 1e10), (1e10, 1), (1, 0.2)])
def test_harq_combines_across_a_jump_in_gain(gains):
    block, harq = rs.nr.TransportBlock(1000, 1500), rs.nr.HarqBuffer()
    bits, (first, second) = transmit(block, -1, 20, (0, 2))
    assert not block.decode(first * gains[0], 0, harq).valid.any()
    result = block.decode(second * gains[1], 2, harq)
    assert result.valid.all() and np.array_equal(result.bits, bits)


def test_a_transmission_lost_in_a_fade_does_not_spoil_the_others():
    block, harq = rs.nr.TransportBlock(1000, 1500), rs.nr.HarqBuffer()
    (_, (faded,)), (_, (good,)) = transmit(block, -30, 20), transmit(block, 3, 20)
    block.decode(faded, 0, harq)
    assert block.decode(good, 0, harq).valid.all()


def test_the_default_is_auto_and_takes_all_that_learned_did():
    assert rs.nr.TransportBlock(200, 500).decoder_for(0).name == "auto"
    learned = rs.nr.TransportBlock(200, 500, decoder="learned")
    bits, (llr,) = transmit(learned, 4, 3)
    for options in (
        {"rule": "normalised-min-sum", "scale": 0.75},
        {"rule": "offset-min-sum", "stop": "iteration", "threads": 2},
        {"seed": 3},
        {"policy": rs.train(learned.decoder_for(0).code, frames=10)},
        {"policy": rs.train(rs.nr.TransportBlock(200, 500).decoder_for(0).code, frames=10)},
    ):
        result = rs.nr.TransportBlock(200, 500, **options).decode(llr)
        assert np.array_equal(result.bits, bits) and (result.iterations >= 1).all()
