import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from support.frames import frame_errors, noisy_frames

import reldec_sdr as rs
from reldec_sdr.codes import matrix
from reldec_sdr.codes.construction import bounds
from reldec_sdr.codes.construction.edge_growth import EdgeGrowth
from reldec_sdr.codes.construction.shift_search import ShiftSearch
from reldec_sdr.codes.quasi_cyclic import expand

AR4JA = [[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]]
UNLIMITED = 2**30


@cache
def peg_1008():
    return rs.make_code(1008, 504, column_weight=3, seed=1)


def distances_to_checks(H, column):
    graph = sparse.bmat([[None, sparse.csr_matrix(H)], [sparse.csr_matrix(H.T), None]], format="csr")
    return shortest_path(graph.astype(float), unweighted=True, indices=len(H) + column)[: len(H)]


def noise(count, seed):
    return np.random.default_rng(seed).integers(0, 2**32, count, np.uint32)


def weights_of(code):
    return {weight: count for weight, count in enumerate(np.bincount(code.H.getnnz(axis=0))) if count}


@given(st.lists(st.integers(1, 4), min_size=3, max_size=14), st.integers(4, 10), st.integers(0, 99))
def test_each_edge_goes_to_the_lightest_of_the_furthest_checks(weights, checks, seed):
    weights = np.sort(weights)
    growth = EdgeGrowth(weights, checks, noise(weights.sum() + checks, seed), UNLIMITED, 4)
    assert all(map(growth.connect, range(len(weights))))
    H = np.zeros((checks, len(weights)), int)
    for row, column in zip(growth.rows(), np.repeat(np.arange(len(weights)), weights), strict=True):
        distance, degree = distances_to_checks(H, column), H.sum(axis=1)
        assert distance[row] == distance.max()
        assert degree[row] == degree[distance == distance.max()].min()
        H[row, column] = 1


@settings(max_examples=8)
@given(st.integers(3, 11), st.integers(0, 99))
def test_each_shift_makes_the_longest_cycles_that_any_would(lifting, seed):
    rows, columns = np.array([0, 1, 0, 1, 0, 0, 1]), np.array([0, 0, 1, 1, 2, 2, 2])
    search = ShiftSearch(rows, columns, lifting, UNLIMITED, 4)

    def shortest_cycle_through(edge, shifts):
        H = expand(np.column_stack([rows, columns, shifts])[: edge + 1], lifting, (2, 3)).toarray()
        place = rows[edge] * lifting + -shifts[edge] % lifting, columns[edge] * lifting
        if not H[place]:
            return 2  # it cancels a parallel edge
        H[place] = 0
        return distances_to_checks(H, place[1])[place[0]] + 1

    for edge in range(len(rows)):
        search.place(edge, noise(lifting, seed + edge))
        chosen = search.shifts()
        rivals = [np.where(np.arange(len(rows)) == edge, shift, chosen) for shift in range(lifting)]
        assert shortest_cycle_through(edge, chosen) == max(shortest_cycle_through(edge, r) for r in rivals)


def test_the_1008_bit_code_has_girth_8_and_its_information_first():
    code = peg_1008()
    assert (code.name, code.n, code.k, code.girth, weights_of(code)) == (
        "peg-1008-504",
        1008,
        504,
        8,
        {3: 1008},
    )
    assert np.array_equal(code.info_positions, np.arange(504))


def test_it_is_no_worse_than_the_published_code(shared_data):
    errors = []
    for code in (peg_1008(), rs.load_code(shared_data / "matrices" / "aff3ct_PEG_Reg_1008x504.alist")):
        bits, llr = noisy_frames(code, 1.8, 6000)
        errors.append(frame_errors(rs.Decoder.fast(code).decode(llr), bits))
    made, published = errors
    assert 100 < made < published + 3 * (made + published) ** 0.5


def test_a_seed_gives_the_same_code_on_every_machine():
    codes = [
        peg_1008(),
        rs.make_code(200, 100, degrees={2: 0.4, 3: 0.4, 6: 0.2}),
        rs.make_code(128, protograph=AR4JA, punctured_blocks=[4], seed=2),
    ]
    assert [code.fingerprint for code in codes] == [
        "70e5c99281a8c023",
        "c47cbc84c9162ab1",
        "20402984b66cbce1",
    ]
    assert len({rs.make_code(96, 48, seed=seed).fingerprint for seed in range(3)}) == 3


@given(st.integers(12, 40), st.integers(1, 40), st.integers(2, 5), st.integers(0, 2**70))
def test_n_k_and_the_weight_are_exact(parity, k, weight, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        code = rs.make_code(parity + k, k, weight, seed)
    assert (code.n, code.k, weights_of(code)) == (parity + k, k, {weight: parity + k})
    assert np.array_equal(code.info_positions, np.arange(k))


@pytest.mark.parametrize(
    "options",
    [
        {"degrees": {2: 0.333, 3: 0.5, 6: 0.166}},
        {"degrees": {6: 40, 2: 80, 3: 120}},
        {"edge_degrees": {2: 4 / 19, 3: 9 / 19, 6: 6 / 19}},
        {"degrees": {2: 0.333, 3: 0.5, 6: 0.166}, "lifting": 10},
    ],
)
def test_a_distribution_of_columns_or_of_edges(options):
    code = rs.make_code(240, 120, **options)
    assert (code.k, weights_of(code)) == (120, {2: 80, 3: 120, 6: 40})


@pytest.mark.parametrize(
    ("base", "lifting", "girth"), [([[1] * 5] * 3, 31, 8), (AR4JA, 64, 8), ([[3, 3]], 60, 8)]
)
def test_a_lifting_keeps_the_protograph_and_reaches_the_girth(base, lifting, girth):
    code = rs.make_code(protograph=base, lifting=lifting, girth=girth)
    blocks = code.H.toarray().reshape(len(base), lifting, -1, lifting)
    assert (blocks.sum(axis=3) == np.array(base)[:, None]).all()
    assert (blocks.sum(axis=1) == np.array(base)[:, :, None]).all()
    assert matrix.girth(code.H, None) == code.girth >= girth
    assert code.lifting == (lifting if np.max(base) == 1 else lifting // 4)


def test_a_punctured_protograph_decodes():
    code = rs.make_code(512, 256, protograph=AR4JA, punctured_blocks=[4])
    assert (code.n, code.k, code.punctured_positions.tolist()) == (512, 256, list(range(512, 640)))
    bits, llr = noisy_frames(code, 3.5, 200)
    assert frame_errors(rs.Decoder.auto(code).decode(llr), bits) == 0


@pytest.mark.parametrize("name", ["ft8", "gps-l1c-sf2", "array-3-5", "array-4-7", "ccsds-tc-128-64"])
def test_no_bound_rules_out_a_code_that_exists(name):
    code = rs.load_code(name)
    bounds.require_girth_possible(code.H.getnnz(axis=0), code.checks, code.girth)
    with pytest.raises(ValueError, match="impossible"):
        bounds.require_girth_possible(code.H.getnnz(axis=0), code.checks, code.girth + 6)


@pytest.mark.parametrize(
    ("options", "flaw"),
    [
        ({"n": 48, "k": 36}, "cycles of length 4"),
        ({"n": 96, "k": 48, "lifting": 16}, "k is 50, not 48"),
        ({"n": 60, "k": 30, "column_weight": 2}, "light codewords"),
        ({"protograph": [[3, 3]], "lifting": 31}, "parallel edges"),
    ],
)
def test_a_weak_code_comes_with_a_warning(options, flaw):
    with pytest.warns(UserWarning, match=flaw):
        rs.make_code(**options)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"n": 100}, "needs n, the bits sent, and k"),
        ({"n": 504, "k": 1008}, "no parity bits"),
        ({"n": 10**12, "k": 5}, "too large to make"),
        ({"n": 100_000, "k": 50_000, "column_weight": 21}, "ones is too large"),
        ({"n": 20, "k": 15, "column_weight": 7}, "weight 7 among 5 checks"),
        ({"n": 100, "k": 95}, "only 10 different columns"),
        ({"n": 100, "k": 50, "column_weight": 1}, "column_weight must be"),
        ({"n": 100, "k": 10, "degrees": {1: 0.8, 3: 0.2}}, "too few for two in each"),
        ({"n": 100, "k": 50, "degrees": {2: 0.5, 3: 0.3}}, "add up to 0.8"),
        ({"n": 100, "k": 50, "degrees": [0.5, 0.5]}, "each column weight its share"),
        ({"n": 100, "k": 50, "degrees": {3: 1}, "column_weight": 3}, "only one of"),
        ({"n": 96, "k": 80, "girth": 6}, "288 different pairs of checks, and 16 checks have only 120"),
        ({"n": 1008, "k": 504, "girth": 14}, "at least 1,333 checks"),
        ({"n": 1008, "k": 504, "girth": 7}, "even length"),
        ({"n": 68, "k": 34, "girth": 8}, "not reached"),
        ({"n": 100, "k": 50, "lifting": 8}, "must divide both"),
        ({"n": 100, "k": 50, "lifting": 25}, "no more block rows"),
        ({"n": 100, "k": 50, "punctured_blocks": [0]}, "describe a protograph"),
        ({"protograph": AR4JA}, "needs the lifting"),
        ({"protograph": AR4JA, "n": 101}, "multiple of 5"),
        ({"protograph": AR4JA, "n": 100, "k": 50}, "has k = 40, not 50"),
        ({"protograph": AR4JA, "lifting": 2}, "at least 3"),
        ({"protograph": AR4JA, "lifting": 64, "prelift": 2}, "prelift must"),
        ({"protograph": AR4JA, "lifting": 64, "prelift": 1, "girth": 8}, "three parallel edges"),
        ({"protograph": [[2, 2, 1]], "lifting": 401, "girth": 10}, "cycle of length 8"),
        ({"protograph": [[2, 1, 1], [1, 1, 1]], "lifting": 401, "girth": 12}, "cycle of length 10"),
        ({"protograph": np.ones((3, 6)), "lifting": 5, "girth": 6}, "at least 6, not 5"),
        ({"protograph": np.ones((3, 6)), "lifting": 9000, "girth": 14}, "cycle of length 12"),
        ({"protograph": [[1, 0, 1], [1, 0, 1]], "lifting": 9}, "column 1 .* has no edge"),
        ({"protograph": [[5, -1, 2]], "lifting": 9}, "base matrix of shifts"),
        ({"protograph": np.ones((6, 3)), "lifting": 9}, "more columns than rows"),
    ],
)
def test_an_impossible_request_is_refused_with_its_reason(options, reason):
    with pytest.raises(ValueError, match=reason):
        rs.make_code(**options)


@pytest.mark.filterwarnings("ignore:.*light codewords")
def test_one_double_edge_does_not_rule_out_girth_10():
    assert rs.make_code(protograph=[[2, 1, 1], [1, 1, 1]], lifting=401, prelift=1, girth=10).girth == 10
