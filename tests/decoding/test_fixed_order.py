import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import reference
from support.frames import assert_same_results, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.decoding.orders import checks_of_layers

SMALL = named_code("array-3-7")


@given(st.permutations(range(SMALL.checks)), st.lists(st.integers(0, SMALL.checks - 1), max_size=30))
def test_any_order_follows_the_reference_within_the_budget(permutation, repeats):
    order = [*repeats, *permutation]
    _, llr = noisy_frames(SMALL, 0, 2, seed=len(order))
    result = rs.Decoder(SMALL, "fixed", max_iterations=3, order=order).decode(llr, posteriors=True)
    steps = [[check] for check in itertools.islice(itertools.cycle(order), 3 * SMALL.checks)]
    for frame, values in enumerate(llr):
        expected = reference.Beliefs(SMALL, values).run(steps, 1, at_once=True)
        assert result.messages[frame] == expected.sent
        np.testing.assert_allclose(result.posteriors[frame], expected.posterior, atol=0.02)


@pytest.mark.parametrize("stop", ["check", "iteration"])
@pytest.mark.parametrize(
    "options", [{}, {"order": range(128)}, {"layer_order": range(8)}, {"layer_order": [*range(8)] * 2}]
)
def test_the_natural_order_is_layered_decoding(options, stop):
    code = named_code("wran-384-256")
    _, llr = noisy_frames(code, 2.5, 20)
    layered = rs.Decoder(code, "layered", stop=stop).decode(llr, posteriors=True)
    assert_same_results(layered, rs.Decoder(code, "fixed", stop=stop, **options).decode(llr, posteriors=True))


def test_layers_and_clusters_run_in_the_order_given():
    _, (llr,) = noisy_frames(SMALL, 0, 1)
    layers = [range(7 * layer, 7 * layer + 7) for layer in (2, 0, 1)]
    expected = reference.Beliefs(SMALL, llr).run(layers, 2).posterior
    for options in ({"layer_order": [2, 0, 1]}, {"order": [2, 0, 1], "clusters": np.arange(21) // 7}):
        decoder = rs.Decoder(SMALL, "fixed", max_iterations=2, stop="iteration", **options)
        np.testing.assert_allclose(decoder.decode(llr, posteriors=True).posteriors, expected, atol=0.02)


def test_a_dvb_layer_is_every_qth_check():
    layers = checks_of_layers(named_code("dvb-s2-short-1-2"))
    assert layers.shape == (25, 360)
    assert layers[3, :3].tolist() == [3, 28, 53]


def test_the_order_is_among_the_settings_and_survives_pickling():
    one, other = (rs.Decoder(SMALL, "fixed", layer_order=order) for order in ([2, 0, 1], [1, 0, 2]))
    assert pickle.loads(pickle.dumps(one)).settings() == one.settings() != other.settings()
    assert "order" not in rs.Decoder(SMALL, "layered").settings()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": range(1, 22)}, "names check 21, but the checks are 0 to 20"),
        ({"order": range(19)}, "leaves out check 19 and 1 more"),
        ({"order": [2, 0, 1]}, "its 3 layers, use layer_order"),
        ({"order": []}, "empty"),
        ({"order": "0,1,2"}, "flat list"),
        ({"order": [0.5, float("nan")]}, "whole check numbers"),
        ({"order": [[0, 1], [2, 3]]}, "flat list"),
        ({"order": np.zeros(2**22 + 1, int)}, "too long"),
        ({"layer_order": [0, 1]}, "leaves out layer 2"),
        ({"layer_order": [0, 1, 2], "order": range(21)}, "give one"),
        ({"layer_order": [0], "code": "ab-500"}, "no layers"),
        ({"order": range(21), "schedule": "layered"}, 'only the "fixed" schedule'),
    ],
)
def test_a_bad_order_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        rs.Decoder(**{"code": SMALL, "schedule": "fixed", **options})
