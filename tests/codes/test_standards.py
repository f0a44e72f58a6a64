import hashlib
import json
import re
from collections import Counter

import numpy as np
import pytest
from support.matrices import bits_from_hex, same_matrix

import reldec_sdr as rs
from reldec_sdr.codes.quasi_cyclic import circulants_of, expand


def test_the_papers_codes():
    codes = map(rs.load_code, ("ab-500", "nr-bg2-z10", "wran-384-256"))
    facts = [(code.n, code.k, code.checks, code.edges, code.lifting) for code in codes]
    assert facts == [(500, 202, 300, 1500, None), (520, 100, 420, 1970, 10), (384, 256, 128, 1296, 16)]


def test_ab_500_is_the_same_everywhere():
    code = rs.load_code("ab-500")
    assert code.fingerprint == rs.load_code("array-3-5-lift20").fingerprint == "43bad056c11c1fb9"
    assert code.fingerprint != rs.load_code("array-3-5-lift20-seed1").fingerprint
    assert same_matrix(rs.load_code("array-3-5"), code.H.toarray().reshape(15, 20, 25, 20).sum((1, 3)) // 20)


def test_every_built_in_code_encodes_and_never_changes():
    digest = hashlib.sha256()
    tested_apart = ("dvb-", "ft8", "gps-", "navic-", "wran-480-400")
    names = [name for name in rs.code_names() if not name.startswith(tested_apart)]
    for name in names:
        code = rs.load_code(name)
        if sizes := re.search(r"-(\d+)-(\d+)", name):
            assert (code.n, code.k) == tuple(map(int, sizes.groups())), name
        bits = np.unpackbits(np.frombuffer(hashlib.shake_128(b"").digest(code.k), np.uint8), count=code.k)
        word = code.encode_full(bits)
        assert not (code.H @ word % 2).any() and np.array_equal(word[code.info_positions], bits), name
        digest.update(code.fingerprint.encode() + code.encode(bits).tobytes())
    families = Counter(name.split("-")[0] for name in names)
    assert families == {"nr": 2 * 2 * 51, "wifi": 12, "wimax": 19 * 7, "wran": 7, "ccsds": 3 + 9 + 3, "ab": 1}
    assert digest.hexdigest()[:16] == "af8b6747ddcadd6f"


def test_nr_against_matlab(shared_data):
    vectors = json.loads((shared_data / "nr" / "matlab_encode_all_z.json").read_text())["vectors"]
    assert len(vectors) == 102
    for vector in vectors:
        code = rs.load_code(f"nr-bg{vector['BG']}-z{vector['Z']}-punctured")
        bits = np.pad(bits_from_hex(vector["info"], vector["K"]), (0, vector["F"]))
        assert np.array_equal(code.encode(bits), bits_from_hex(vector["d"], code.n)), code.name


@pytest.mark.parametrize(("n", "rate"), [(648, "12"), (648, "56"), (1296, "23"), (1944, "34")])
def test_wifi_against_published_codewords(shared_data, n, rate):
    lines = (shared_data / "wifi_codewords" / f"wifi_n{n}_r{rate}.hex").read_text().split()
    words = np.array([bits_from_hex(line, n) for line in lines])
    code = rs.load_code(f"wifi-{n}-{n * int(rate[0]) // int(rate[1])}")
    assert np.array_equal(code.encode(words[:, : code.k]), words)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("wran-384-256", "kl_WRAN_N384_K256_P16_R066.txt"),
        ("wran-480-360", "aff3ct_WRAN_360_480.alist"),
        ("wimax-576-480", "aff3ct_WIMAX_480_576.alist"),
        ("wimax-960-720-a", "commpy_960.720.a.txt"),
        ("wifi-648-540", "aff3ct_WIFI_540_648.alist"),
        ("ccsds-tc-128-64", "aff3ct_CCSDS_64_128.alist"),
        ("ccsds-ar4ja-1280-1024", "kufpg_H.alist"),
        ("array-4-7", "array_LDPC_N49_K24.alist"),
    ],
)
def test_against_published_matrices(shared_data, name, file):
    assert rs.load_code(name).fingerprint == rs.load_code(shared_data / "matrices" / file).fingerprint


@pytest.mark.parametrize(("n", "rate"), [(2048, "12"), (1536, "23"), (1280, "45")])
def test_ar4ja_against_its_circulants(shared_data, n, rate):
    code = rs.load_code(f"ccsds-ar4ja-{n}-1024")
    entries = np.loadtxt(shared_data / "standards" / f"ccsds_ar4ja_k1024_r{rate}.txt", dtype=int)
    assert same_matrix(code, expand(entries, code.lifting))
    assert list(code.sent_positions) == list(range(n))


def test_the_published_wimax_half_rate_file_shifts_the_other_way(shared_data):
    published = rs.load_code(shared_data / "matrices" / "aff3ct_WIMAX_288_576.alist").H
    assert same_matrix(rs.load_code("wimax-576-288"), expand(circulants_of(published, 24) * (1, 1, -1), 24))


def test_wimax_rate_two_thirds_a_takes_its_shifts_modulo_z():
    # Its entry (1, 7) is 34, the 10th of a 24 x 24 block; scaling would make it the 8th.
    assert rs.load_code("wimax-576-384-a").H[24, 7 * 24 + 10] == 1


def test_the_two_wimax_rate_five_sixths_matrices():
    assert (rs.load_code("wimax-576-480").girth, rs.load_code("wimax-576-480-alt68").girth) == (4, 6)


def test_c2_follows_the_standards_generator():
    code, bits = rs.load_code("ccsds-c2-8176-7154"), np.zeros((14, 7154), np.uint8)
    bits[range(14), range(0, 7154, 511)] = 1
    circulants = code.encode(bits)[:, 7154:].reshape(14, 2, 511)
    first_digits = [int("".join(map(str, circulants[i, j, :31])), 2) for i in (0, 13) for j in (0, 1)]
    assert first_digits == [0x55BF56CC, 0x6855AE08, 0x7273E834, 0x087EA120]
    assert not circulants[:, :, -1].any()


def test_c2_as_transmitted():
    code = rs.load_code("ccsds-c2-8160-7136")
    bits = code.random_bits(2, 0)
    whole = rs.load_code("ccsds-c2-8176-7154").encode(np.pad(bits, ((0, 0), (18, 0))))
    assert np.array_equal(code.encode(bits), np.pad(whole[:, 18:], ((0, 0), (0, 2))))
    assert code.rank == 1020


def test_array_codes():
    code = rs.load_code("array-4-47-32")
    assert (code.n, code.rank, code.girth, code.lifting) == (47 * 32, 4 * 47 - 3, 6, 47)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("wran-384-265", {}, "did you mean 'wran-384-256'"),
        ("wimax-576-384", {}, "'wimax-576-384-a' or 'wimax-576-384-b'"),
        ("nr-bg1-z17", {}, "did you mean"),
        ("missing/h.alist", {}, "no such file"),
        ("", {}, "unknown code"),
        ("array-3", {}, "array-J-P"),
        ("array-3-6", {}, "prime"),
        ("array-8-7", {}, "block rows"),
        ("array-3-999999937", {}, "too large"),
        ("ab-500", {"lifting": 4}, "apply to files"),
        (np.eye(3), {}, r"Code\(H\)"),
    ],
)
def test_bad_names(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        rs.load_code(name, **options)
