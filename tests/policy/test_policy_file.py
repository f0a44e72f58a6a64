import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames

import reldec_sdr as rs

CODE = named_code("array-3-5")
DATA = Path(__file__).with_name("data")
pytestmark = pytest.mark.filterwarnings("ignore::reldec_sdr.AllZeroOnlyWarning")


@pytest.fixture(scope="module")
def policy():
    return rs.train(CODE, [3, 4], frames=50, seed=5)


def rewritten(policy, **members):
    stream = io.BytesIO()
    kept = {
        name: value
        for name, value in (dict(np.load(io.BytesIO(policy.to_bytes()))) | members).items()
        if value is not None
    }
    np.savez(stream, **kept)
    return stream.getvalue()


@pytest.mark.parametrize(
    "options",
    [{}, {"cluster_size": 2}, {"state": "hard"}, {"state": "hard", "deep": True, "cluster_size": 2}],
)
def test_a_saved_policy_comes_back_whole(tmp_path, options):
    trained = rs.train(CODE, [3, 4], frames=20, seed=5, **options)
    trained.save(tmp_path / "table")
    loaded = rs.load_policy(tmp_path / "table")
    assert (loaded.digest, loaded.training, loaded.fingerprint) == (
        trained.digest,
        trained.training,
        CODE.fingerprint,
    )
    assert loaded.training.items() >= {"method": "reldec", "ebn0_db": [3, 4], "frames": 20, "seed": 5}.items()
    np.testing.assert_array_equal(loaded.loss, trained.loss)
    _, llr = noisy_frames(CODE, 2, 30)
    assert_same_results(
        rs.Decoder(CODE, policy=trained).decode(llr), rs.Decoder(CODE, policy=tmp_path / "table").decode(llr)
    )


@pytest.mark.parametrize(
    ("name", "state", "digest"),
    [
        ("v1_invariant.npz", "invariant", "81b1402c991652af"),
        ("v1_hard_clusters.npz", "hard", "9c7a15b5e9e8dd93"),
        ("v1_networks.npz", "hard", "e1382dd7b91726fd"),
    ],
)
def test_files_of_format_version_1_open_whole(name, state, digest):
    policy = rs.load_policy(DATA / name)
    assert (policy.state, policy.digest, policy.training["ebn0_db"]) == (state, digest, [3, 4])
    bits, llr = noisy_frames(CODE, 9, 20)
    assert frame_errors(rs.Decoder(CODE, policy=policy).decode(llr), bits) == 0


def test_an_existing_file_is_kept_unless_asked(tmp_path, policy):
    path = tmp_path / "table.npz"
    path.write_text("precious")
    with pytest.raises(ValueError, match="already exists"):
        policy.save(path)
    assert path.read_text() == "precious"
    policy.save(path, overwrite=True)
    assert rs.load_policy(path).digest == policy.digest
    assert list(tmp_path.iterdir()) == [path]


def test_loading_a_hard_table_warns():
    with pytest.warns(rs.AllZeroOnlyWarning, match="all-zero codeword"):
        rs.load_policy(DATA / "v1_hard_clusters.npz")


def test_a_table_for_another_code_is_refused(policy):
    other = named_code("ab-500")
    with pytest.raises(ValueError, match="another code: array-3-5"):
        rs.Decoder(other, policy=policy)
    with pytest.raises(ValueError, match="another code"):
        rs.Decoder.best(other).with_policy(policy)
    portable = rs.train(CODE, 3, frames=5, any_code=True)
    assert rs.Decoder(other).with_policy(portable).policy is portable


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"format_version": 4}, "version 4, newer"),
        ({"format_version": None}, "not a policy file"),
        ({"values": None}, "lacks values"),
        ({"values": np.zeros(3)}, "has shape"),
        ({"values": np.full(3, np.nan)}, "finite"),
        ({"values": np.array([print])}, "damaged.*pickle"),
        ({"description": "[1]"}, "description"),
        ({"description": "{}"}, "lacks state"),
        ({"search": np.zeros((4, 16, 17))}, "search's networks"),
        ({"search": np.full((4, 16, 18), np.inf)}, "search must be finite"),
        ({"search": np.full((4, 16, 18), 1e30)}, "within"),
        ({"clusters": np.array([0, 5])}, "without gaps"),
    ],
)
def test_a_bad_file_names_its_fault(policy, members, cause):
    with pytest.raises(ValueError, match=cause):
        rs.Policy.from_bytes(rewritten(policy, **members))


def test_other_files_are_refused(tmp_path, policy):
    (tmp_path / "pickled").write_bytes(pickle.dumps(policy))
    with zipfile.ZipFile(tmp_path / "huge", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("format_version.npy", bytes(300 * 2**20))
    for name, cause in [
        ("pickled", "not a policy file"),
        ("huge", "limit"),
        ("absent", "no policy file"),
        (".", "no policy file"),
    ]:
        with pytest.raises(ValueError, match=cause):
            rs.load_policy(tmp_path / name)


@settings(max_examples=300)
@given(st.data())
def test_damage_is_refused_or_harmless(policy, data):
    content = bytearray(policy.to_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    content[place:] = (
        b""
        if data.draw(st.booleans())
        else [content[place] ^ data.draw(st.integers(1, 255)), *content[place + 1 :]]
    )
    try:
        loaded = rs.Policy.from_bytes(bytes(content))
    except ValueError:
        return
    assert (loaded.digest, loaded.training) == (policy.digest, policy.training)


def test_a_table_over_layers_of_version_2_opens_whole_and_others_are_still_written_as_version_1():
    policy = rs.load_policy(Path(__file__).with_name("data") / "v2_layers.npz")
    assert (policy.state, policy.values.shape, policy.digest) == ("layers", (3, 8, 6, 12), "2d4ee106921404fe")
    assert rs.Decoder.fast("array-3-7", policy=policy).decode(np.full(49, 4.0)).valid
    for each, version in (
        (policy, 2),
        (rs.train(CODE, 3, frames=5, search=False), 1),
        (rs.default_policy(), 3),
    ):
        assert np.load(io.BytesIO(each.to_bytes()))["format_version"] == version


def test_a_policy_with_a_search_of_version_3_opens_whole_and_rescues_frames():
    policy = rs.load_policy(DATA / "v3_search.npz")
    assert (policy.search.shape, policy.digest) == ((4, 16, 18), "e2bb9bbcd208b7b2")
    bits, llr = noisy_frames(code := named_code("ccsds-tc-128-64"), 3.7, 10_000)
    lost = [
        frame_errors(each.decode(llr), bits)
        for each in (rs.Decoder.auto(code, policy=policy), rs.Decoder.fast(code))
    ]
    assert 5 * lost[0] < lost[1]
