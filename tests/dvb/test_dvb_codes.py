import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reldec_sdr as rs
from reldec_sdr.dvb import MODES, S2X_MODES, Bch
from reldec_sdr.dvb.modes import frame_symbols
from reldec_sdr.modem.constellations import as_constellation

OUTER = [Bch(f"dvb-{name}") for name in ("s2-short-1-4", "s2-normal-9-10", "s2-normal-2-3", "s2x-medium-1-5")]


def rows(path):
    with open(path) as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def test_the_sizes_are_the_standards(shared_data):
    listed = rows(shared_data / "dvb" / "index.tsv")
    names = ["dvb-" + row["file"][:-4].replace("_", "-") for row in listed]
    assert sorted(names) == sorted(name for name in rs.code_names() if name.startswith("dvb-"))
    for name, row in zip(names, listed, strict=True):
        bch = Bch(code := rs.load_code(name))
        sizes = [code.columns, code.edges, bch.n, bch.k, bch.errors]
        assert sizes == [int(row[key]) for key in ("n", "edges", "bch_n", "bch_k", "bch_t")], name


def test_the_modes_and_their_points_are_the_standards(shared_data):
    assert len(MODES) == 104
    for row in rows(shared_data / "dvb" / "thresholds.tsv"):
        mode = MODES[4 * int(row["modcod"])]
        assert (mode.modulation, mode.rate) == (row["modulation"], row["rate"])
        assert mode.threshold_db == float(row["ideal_esn0_db"])
        assert 8 * mode.data_bytes / mode.symbols == pytest.approx(
            float(row["spectral_efficiency"]), abs=1e-6
        )
    for row in rows(shared_data / "dvb" / "constellations.tsv"):
        name = row["modulation"] + f"-{row['rate'].replace('/', '-')}" * ("apsk" in row["modulation"])
        point = as_constellation(name).points[int(row["label"])]
        assert point == pytest.approx(complex(float(row["real"]), float(row["imag"])), abs=1e-5)


def test_s2x_headers_give_the_stock_lengths(shared_data):
    listed = rows(shared_data / "dvb" / "s2x_headers.tsv")
    assert [frame_symbols(int(row["pls"])) for row in listed] == [int(row["symbols"]) for row in listed]
    assert len(S2X_MODES) == 2 * 55


@pytest.mark.parametrize("bch", OUTER, ids=lambda bch: str(bch.n))
@given(seed=st.integers(0, 2**32))
def test_bch_corrects_up_to_its_limit_and_refuses_more(bch, seed):
    rng = np.random.default_rng(seed)
    counts = [*range(bch.errors + 3), 500]
    messages = rng.integers(0, 2, (len(counts), bch.k), np.uint8)
    words = bch.encode(messages)
    for word, count in zip(words, counts, strict=True):
        word[rng.choice(bch.n, count, replace=False)] ^= 1
    decoded, corrected = bch.decode(words)
    assert corrected.tolist() == [*range(bch.errors + 1), -1, -1, -1]
    assert np.array_equal(decoded[:-3], messages[:-3]) and np.array_equal(decoded[-3:], words[-3:, : bch.k])


@pytest.mark.parametrize("bch", OUTER, ids=lambda bch: str(bch.n))
def test_bch_corrects_the_two_ends_of_a_lone_word(bch):
    word = bch.encode(np.ones(bch.k, np.uint8))
    word[[0, -1]] ^= 1
    decoded, corrected = bch.decode(word)
    assert decoded.all() and decoded.shape == (bch.k,) and corrected == 2


def test_only_dvb_codes_have_bch():
    with pytest.raises(ValueError, match="wran-384-256 is not one"):
        Bch("wran-384-256")
