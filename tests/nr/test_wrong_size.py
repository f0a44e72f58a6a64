"""A block that is read with the wrong size tends to decode to zeros, which pass every 5G CRC."""

import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr


@pytest.mark.parametrize("decoder", ["auto", "fast", "learned"])
@pytest.mark.parametrize(
    ("sent", "read", "coded"), [(352, 24, 960), (352, 120, 960), (1032, 504, 2400), (2024, 1032, 3000)]
)
def test_padded_data_read_with_the_wrong_size_is_not_valid(sent, read, coded, decoder):
    rng, payloads = np.random.default_rng(0), np.zeros((4, sent), np.uint8)
    payloads[:, :60] = rng.integers(0, 2, (4, 60))
    signs = 1 - 2.0 * rs.nr.TransportBlock(sent, coded).encode(payloads)
    block = rs.nr.TransportBlock(read, coded, decoder=decoder)
    for llr in (8 * signs, signs, 0.01 * (signs + rng.normal(0, 0.3, signs.shape))):
        result = block.decode(llr, warn=False)
        assert not result.valid.any() and not result.code_blocks_valid.any()


@pytest.mark.parametrize(("size", "coded"), [(24, 960), (352, 960), (8456, 24000)])
def test_true_zeros_are_as_valid_as_other_payloads_in_a_weak_signal(size, coded):
    block, rng = rs.nr.TransportBlock(size, coded), np.random.default_rng(0)
    llr = awgn_llr(np.zeros((20, coded), np.uint8), 6 if size < 100 else 3, size / coded, rng)
    result = block.decode(llr, warn=False)
    assert result.valid.all() and not result.bits.any()
