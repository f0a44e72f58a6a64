import csv
import hashlib
import warnings

import pytest

import reldec_sdr as rs

# What the message must name, and the options that settle it.
NEED_OPTIONS = {
    "winstead_802.11n.alist": ("truncated.*--code-format", {"format": "alist-truncated"}),
    "base_NR_2_2_10.txt": ("--lifting", {"lifting": 10}),
    "base_648_12": ("--lifting", {"lifting": 27}),
}


def options_for(entry):
    if entry["format"] == "npz":
        return "several matrices.*--variable", {"variable": entry["quirk"].split()[-1]}
    return ("non-binary", None) if entry["rank"] == "NA" else NEED_OPTIONS.get(entry["file"], (None, {}))


def test_each_published_file_gives_its_matrix_or_the_cause(shared_data):
    with open(shared_data / "matrices" / "index.tsv") as index:
        entries = list(csv.DictReader(index, delimiter="\t"))
    assert len(entries) >= 40
    warnings.simplefilter("error", UserWarning)
    for entry in entries:
        path, (cause, options) = shared_data / "matrices" / entry["file"], options_for(entry)
        if cause:
            with pytest.raises(ValueError, match=cause):
                rs.load_code(path)
        if options is not None:
            code = rs.load_code(path, **options)
            text = "".join(f"{row} {column}\n" for row, column in zip(*code.H.nonzero(), strict=True))
            found = (code.columns, code.checks, code.rank, hashlib.sha256(text.encode()).hexdigest()[:16])
            assert tuple(map(str, found)) == (
                entry["n"],
                entry["m"],
                entry["rank"],
                entry["edge_sha256_16"],
            ), path


@pytest.mark.parametrize(("file", "n"), [("aff3ct_AR4JA_4096_8192.qc", 8192), ("libldpc_h.txt", 1024)])
def test_published_puncturing(shared_data, file, n):
    assert rs.load_code(shared_data / "matrices" / file).n == n


@pytest.mark.parametrize(("file", "sizes"), [("peg_20.dat", (504, 252)), ("voda_BG1_10_5_6.mat", (280, 220))])
def test_published_files_of_peg_and_of_a_matlab_struct(shared_data, file, sizes):
    code = rs.load_code(shared_data / "matrices_more" / file)
    assert (code.n, code.k) == sizes


def test_a_published_cell_of_shifts_is_the_built_in_code(shared_data):
    code = rs.load_code(shared_data / "matrices_more" / "voda_BG2_ILS0.mat", lifting=16, format="base-modulo")
    assert code.fingerprint == rs.load_code("nr-bg2-z16").fingerprint


@pytest.mark.parametrize(
    ("file", "kind"), [("proto_ar4ja", "protograph"), ("py3gpp_bg2.csv", "5G base graph")]
)
def test_a_published_file_that_is_no_matrix_is_named(shared_data, file, kind):
    with pytest.raises(ValueError, match=f"it is a {kind}"):
        rs.load_code(shared_data / "matrices_more" / file)
