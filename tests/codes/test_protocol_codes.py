import csv

import numpy as np
import pytest
from support.matrices import bits_from_hex

import reldec_sdr as rs

PUBLISHED = {
    "ft8": (174, 91, "08f7292057741bc6", "ft8/ft8_174_91.alist"),
    "gps-l1c-sf2": (1200, 600, "d6c5273322fc2cb3", "protocols/gps_l1c_sf2.alist"),
    "gps-l1c-sf3": (548, 274, "2a7f288324b37d76", "protocols/gps_l1c_sf3.alist"),
    "navic-l1-sf2": (1200, 600, "f797abc822a9b51e", "protocols/navic_l1_sf2.alist"),
    "navic-l1-sf3": (548, 274, "839343294c499284", "protocols/navic_l1_sf3.alist"),
    "wran-480-400": (480, 400, "5040e92b9785ab18", "matrices_more/kl_WRAN_480_400.txt"),
}


def rows_of(path):
    with open(path) as table:
        return list(csv.DictReader(table, delimiter="\t"))


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_codes_never_change(name):
    code = rs.load_code(name)
    assert (code.n, code.k, code.fingerprint) == PUBLISHED[name][:3]


@pytest.mark.parametrize("name", PUBLISHED)
def test_they_are_the_published_matrices(name, shared_data):
    assert rs.load_code(name).fingerprint == rs.load_code(shared_data / PUBLISHED[name][3]).fingerprint


def test_the_scaled_wran_code_follows_the_rule_of_802_16e():
    small, large = (rs.load_code(name).H[0].indices for name in ("wran-480-400-scaled", "wimax-2304-1920"))
    assert np.array_equal(small, large * 20 // 96)


def test_the_encoders_give_published_navigation_subframes(shared_data):
    rows = rows_of(shared_data / "protocols" / "codewords.tsv")
    assert len(rows) == 4
    for row in rows:
        code = rs.load_code(row["matrix"].removesuffix(".alist").replace("_", "-"))
        word = bits_from_hex(row["hex"] + "0" * (len(row["hex"]) % 2), code.n) ^ int(row["inverted"])
        assert np.array_equal(code.encode(word[: code.k]), word), code.name


def test_the_encoder_gives_off_air_ft8_codewords(shared_data):
    rows = [row for row in rows_of(shared_data / "ft8" / "candidates.tsv") if row["codeword_hex"]]
    words = np.array([bits_from_hex(row["codeword_hex"], 174) for row in rows])
    assert len(words) == 244
    assert np.array_equal(rs.load_code("ft8").encode(rs.Crc.named("ft8").attach(words[:, :77])), words)
