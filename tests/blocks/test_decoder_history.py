"""The stream decoder judges each frame by itself."""

import numpy as np
import pytest
from gnuradio import blocks as stock
from support.flowgraphs import WRAN, noisy_frames, run, source, tagged

import reldec_sdr as rs
from reldec_sdr import blocks


def results(soft, profile, most_frames=None):
    """A row for each frame: its bits, whether it is valid, and its messages."""
    block = blocks.reldec_decoder(WRAN, profile=profile, warn=False)
    if most_frames:
        block.set_max_noutput_items(most_frames * WRAN.k)
    sink = run(source(np.float32(soft)), block, stock.vector_sink_b())
    marks = [list(tagged(sink, name).values()) for name in ("valid", "messages")]
    return np.column_stack([np.reshape(sink.data(), (-1, WRAN.k)), *marks])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("profile", ["auto", "learned"])
def test_neither_a_history_nor_the_size_of_the_pieces_changes_a_frame(profile, seed):
    rng, soft = np.random.default_rng(seed), noisy_frames(150, 2.3, seed=seed)[1]
    soft = 0.3 * soft[~rs.Decoder.fast(WRAN).decode(-soft).valid]
    shape = rng.integers(30, 50), WRAN.n
    history = [
        rng.normal(0, 1.5, shape),
        0.5 * noisy_frames(shape[0], -1, seed=9)[1],
        -0.1 * noisy_frames(shape[0], 7, seed=9)[1],
        np.cos(rng.random() * np.arange(np.prod(shape))).reshape(shape),
        np.roll(noisy_frames(shape[0], 4, seed=9)[1], 77) * rng.rayleigh(0.2, (shape[0], 1)),
    ]
    fresh = results(soft, profile)
    assert fresh[:, WRAN.k].any()
    stream = np.vstack([*rng.permutation(history), soft])
    for most_frames in (1, 7, None):
        np.testing.assert_array_equal(results(stream, profile, most_frames)[-len(soft) :], fresh)


def test_c2_with_the_other_sign_is_not_valid_and_the_parameter_is_named(capfd):
    code = rs.load_code("ccsds-c2-8160-7136")
    block = blocks.reldec_decoder(code)
    run(source(-noisy_frames(12, 6, code)[1]), block, stock.null_sink(1))
    assert (block.frames, block.valid_frames) == (12, 0)
    assert "change positive_bit" in "".join(capfd.readouterr())
