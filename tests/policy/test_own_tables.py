import numpy as np
import pytest
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.policy.states import INVARIANT_AXES, LAYER_AXES

CODE = named_code("wifi-648-324")
SHAPE = rs.default_policy().values.shape


def favours_news(state):
    return (1 + 9 * state.unsatisfied) * 2.0**state.moved


def test_a_formula_steers_the_decoder():
    bits, llr = noisy_frames(CODE, 3, 100)
    good, bad = (
        rs.Decoder(CODE, policy=rs.make_policy(formula)).decode(llr)
        for formula in (favours_news, lambda state: 1 / favours_news(state))
    )
    assert good.messages.sum() < rs.Decoder(CODE, "layered").decode(llr).messages.sum() < bad.messages.sum()
    assert frame_errors(good, bits) == 0


def test_the_axes_are_those_that_the_shipped_tables_were_trained_on():
    assert tuple(len(axis.labels) for axis in INVARIANT_AXES) == SHAPE
    assert rs.make_policy(lambda s: 1, CODE, "layers").values.shape[1:] == tuple(
        len(axis.labels) for axis in LAYER_AXES
    )
    is_met = rs.default_policy().values != 0
    is_sorted = rs.make_policy(
        lambda s: (s.weakest <= s.second) & ((s.second < 2) | (s.second < 3 * s.third))
    )
    assert not (is_met & (is_sorted.values == 0)).any()


def test_an_array_and_its_file_decode_as_the_policy_does(tmp_path):
    _, llr = noisy_frames(CODE, 2, 10)
    table = rs.make_policy(favours_news).values
    np.save(tmp_path / "flat.npy", table.ravel().astype(">f8"))
    rs.make_policy(table).save(tmp_path / "own.npz")
    expected = rs.Decoder(CODE, policy=rs.make_policy(favours_news)).decode(llr)
    for policy in (table, table * 2.0**40, table / 2.0**40, tmp_path / "flat.npy", tmp_path / "own.npz"):
        assert_same_results(expected, rs.Decoder(CODE, policy=policy).decode(llr))


def test_equal_values_over_layers_run_them_in_turn():
    _, llr = noisy_frames(CODE, -1, 3)
    tables = rs.Decoder.fast(CODE, 3, policy=np.ones((12, 8, 6, 12)))
    sweeps = rs.Decoder.fast(CODE, 3, sweeps=True)
    assert_same_results(sweeps.decode(llr, True, warn=False), tables.decode(llr, True, warn=False))


def test_a_hard_table_that_ignores_its_state_is_a_fixed_order():
    code = named_code("array-3-7")
    _, llr = noisy_frames(code, 2, 10)
    with pytest.warns(rs.AllZeroOnlyWarning):
        policy = rs.make_policy(lambda s: s.cluster - 100, code, "hard")
    backwards = rs.Decoder(code, "fixed", order=range(20, -1, -1))
    assert_same_results(backwards.decode(llr, True), rs.Decoder(code, policy=policy).decode(llr, True))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones(5),), "a table has the shape"),
        ((-np.ones(SHAPE),), "no value of the table is above 0"),
        ((np.ones(SHAPE, complex),), "real numbers"),
        ((np.ones((12, 8, 6, 12)),), "is for one code"),
        ((np.ones((11, 8, 6, 12)), CODE), r"must have shape \(12, 8, 6, 12\)"),
        ((np.ones((324, 256)), CODE), "transposed"),
        ((lambda s: 1 / s.moved,), r"that at \(0, 0, 0, 0, 0, 0, 0\) is inf"),
        ((lambda s: s.parity,), "It gets the NumPy arrays has_leaf"),
        ((lambda s: 2 if s.unsatisfied else 1,), "np.where"),
    ],
)
def test_a_bad_table_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rs.make_policy(*arguments)


def test_a_pickled_or_truncated_npy_file_is_refused(tmp_path):
    np.save(tmp_path / "pickled.npy", np.array([{}]))
    np.save(tmp_path / "cut.npy", np.ones(SHAPE))
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cut.npy").read_bytes()[:-8])
    for name, cause in (("pickled.npy", "Python objects"), ("cut.npy", "truncated")):
        with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
            rs.load_policy(tmp_path / name)
