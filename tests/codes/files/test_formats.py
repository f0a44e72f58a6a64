import argparse
import bz2
import lzma
import re
import textwrap

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support.matrices import alist_lines, number_lines, random_matrix, same_matrix
from support.matrix_files import FILES, LIFTING, SHIFTS, TEXTS, H, options_for, saved_by

import reldec_sdr as rs
from reldec_sdr.cli.options.code import add_code_arguments, code_from_arguments
from reldec_sdr.codes.quasi_cyclic import expand


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_recognised_by_content(load, name):
    code = load(FILES[name], **options_for(name))
    assert same_matrix(code, H) and code.lifting == LIFTING


def on_number_lines(change):
    return lambda text: re.sub(r"(?m)^[-\d][-\d ]*$", lambda line: change(line[0]), text)


def with_numbers(change, separator=" "):
    return on_number_lines(lambda line: separator.join(change(int(word)) for word in line.split()))


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-no-bom": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank-lines": lambda text: "\n \n" + text.replace("\n", "\n\n"),
    "no-last-newline": str.rstrip,
    "title": lambda text: "Parity-check matrix, rate 1/2\n" + text,
    "title-with-numbers": lambda text: "WiMAX 576 288\n" + text,
    "title-from-a-number": lambda text: "802.11n [648, 324] code\n" + text,
    "code-page-title": lambda text: ("Prüfmatrix\n" + text).encode("cp1252"),
    "comments": on_number_lines(lambda line: f"{line} # 1, 2; 3\n% 4"),
    "commas": with_numbers(str, ","),
    "semicolons": with_numbers(str, ";"),
    "spreadsheet-padding": on_number_lines(lambda line: line.replace(" ", ";") + ";;;\n;;;;"),
    "tabs": with_numbers(str, "\t"),
    "quoted": with_numbers('"{}"'.format, ","),
    "exponents": with_numbers("{:.6e}".format),
    "decimal-commas": with_numbers("{},0".format, ";"),
    "typography": with_numbers(lambda number: str(number).replace("-", "\u2212"), "\xa0"),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_as_people_save_it_gives_the_same_code(load, saving):
    for name in TEXTS:
        assert same_matrix(load(SAVINGS[saving](FILES[name].decode()), **options_for(name)), H), name


def swap_first_lines(lines):
    return [" ".join(line.split()[::-1]) for line in lines[:2]] + lines[2:]


@pytest.mark.parametrize(
    "lines",
    [
        alist_lines(H, pad=1),
        alist_lines(H, pad=-1, origin=0),
        alist_lines(H, pad=None, origin=0),
        alist_lines(H.T),
        alist_lines(H.T, pad=None),
        swap_first_lines(alist_lines(H)),
        alist_lines(H)[:34] + alist_lines(H, pad=None)[34:],
        [" ".join(alist_lines(H))],
        " ".join(alist_lines(H, pad=None)).split(),
        textwrap.wrap(" ".join(alist_lines(H)), 20),
    ],
)
def test_alist_dialects(load, lines):
    assert same_matrix(load(lines), H)


@pytest.mark.parametrize("pad", [0, None])
def test_alist_with_an_empty_column_and_row(load, pad):
    holed = H.copy()
    holed[:, 3] = holed[-1] = 0
    assert same_matrix(load(alist_lines(holed, pad)), holed)


def test_an_alist_that_is_a_code_either_way_warns_until_told(load):
    tall = random_matrix(20, 6, 0.5, seed=1) @ random_matrix(6, 12, 0.5, seed=2) % 2
    with pytest.warns(UserWarning, match="transposed=True or False"):
        assert same_matrix(load(alist_lines(tall)), tall.T)
    assert same_matrix(load(alist_lines(tall), transposed=False), tall)
    assert same_matrix(load(alist_lines(tall), transposed=True), tall.T)


@pytest.mark.parametrize(
    "content",
    [
        ["".join(map(str, row)) for row in H],
        "H = [" + "; ".join(number_lines(H)) + "];",
        "% checks\nH = [\n" + ";\n".join(number_lines(H)) + "\n];\n",
        str(H.tolist()),
        np.array2string(H, threshold=10**4, max_line_width=40),
        [",".join(map(str, row)).upper() for row in H.astype(bool)],
        number_lines([range(30), *H]),
        number_lines([H.shape, *H]),
        ["15 x 30", "```", *number_lines(H), "```"],
        [",".join(map(str, row)) for row in [["", *range(30)], *([i, *row] for i, row in enumerate(H))]],
        [",".join(f"v{i}" for i in range(30)), *number_lines(H)],
        number_lines(np.flatnonzero(row) for row in H),
        number_lines([*np.flatnonzero(row) + 1, 0][:5] for row in H),
        number_lines([(3, 6, LIFTING), *SHIFTS]),
    ],
)
def test_other_ways_to_write_a_matrix(load, content):
    assert same_matrix(load(content), H)


def test_transposed_dense_needs_its_option(load):
    with pytest.raises(ValueError, match="transposed=True"):
        load(number_lines(H[:10].T))
    assert same_matrix(load(number_lines(H.T), transposed=True), H)


def test_base_matrices_in_any_container(load):
    dashes = [line.replace("-1", "-") for line in TEXTS["base"]]
    for content in (dashes, saved_by(np.save, SHIFTS), saved_by(scipy.io.savemat, {"P": SHIFTS * 1.0})):
        assert same_matrix(load(content, lifting=LIFTING), H)
        with pytest.raises(ValueError, match=r"no lifting size.*--lifting"):
            load(content)


def test_shifts_past_the_lifting_size_are_reduced_only_on_request(load):
    lines = number_lines(np.where(SHIFTS < 0, -1, SHIFTS + 2 * LIFTING))
    with pytest.raises(ValueError, match="base-modulo"):
        load(lines, lifting=LIFTING)
    assert same_matrix(load(lines, lifting=LIFTING, format="base-modulo"), H)


def test_a_base_matrix_without_empty_blocks_is_no_row_list(load):
    tanner = ["1 2 4 8 16", "5 10 20 9 18", "25 19 7 14 28"]
    with pytest.raises(ValueError, match="--lifting"):
        load(tanner)
    code = load(tanner, lifting=31)
    assert (code.n, code.k, code.girth) == (155, 64, 8)


def test_puncturing_in_files(load):
    assert list(load([*TEXTS["qc"], "", "0 1 1 1 1 1"]).punctured_positions) == [0, 1, 2, 3, 4]
    lines = TEXTS["libldpc"]
    code = load([*lines[:3], "puncture [2]: 28 29", "shorten [1]: 0", *lines[3:]], punctured=[27])
    assert list(code.sent_positions) == list(range(1, 27))


def test_several_matrices_need_a_name(load):
    content = saved_by(np.savez, first=H[:5], second=H)
    with pytest.raises(ValueError, match=r"first \(5 x 30\), second \(15 x 30\).*--variable"):
        load(content)
    with pytest.raises(ValueError, match="no matrix named 'third'"):
        load(content, variable="third")
    assert same_matrix(load(content, variable="second"), H)


@pytest.mark.parametrize("name", ["h.alist", "h.qc", "h.mtx", "h.alist.gz"])
def test_what_is_written_reads_back(tmp_path, name):
    rs.save_code(rs.Code(H), tmp_path / name)
    assert same_matrix(rs.load_code(tmp_path / name), H)


@settings(max_examples=60)
@given(st.integers(1, 4), st.integers(1, 4), st.integers(2, 9), st.integers(0, 999))
def test_any_small_code_survives_every_format(tmp_path_factory, height, extra, lifting, seed):
    shifts = np.random.default_rng(seed).integers(-1, lifting, (height, height + extra))
    shifts[0, 0] = 0
    code = rs.Code(
        expand(
            [(*at, shifts[at]) for at in zip(*np.nonzero(shifts >= 0), strict=True)], lifting, shifts.shape
        ),
        lifting=lifting,
    )
    for name in ("h.alist", "h.qc", "h.mtx"):
        path = tmp_path_factory.getbasetemp() / name
        rs.save_code(code, path)
        assert same_matrix(rs.load_code(path), code.H), path.read_text()


def test_written_files_have_the_usual_form(tmp_path):
    rs.save_code(rs.Code(H), tmp_path / "h", format="alist")
    assert (tmp_path / "h").read_bytes() == FILES["alist"]
    rs.save_code(rs.Code(H), tmp_path / "h.mtx")
    assert np.array_equal(scipy.io.mmread(tmp_path / "h.mtx").toarray(), H)


def test_a_matrix_with_more_rows_than_columns_survives_an_alist(tmp_path):
    tall = np.vstack([H, H[::-1] ^ H, H])
    rs.save_code(rs.Code(tall), tmp_path / "h.alist")
    assert same_matrix(rs.load_code(tmp_path / "h.alist"), tall)


def test_puncturing_is_written_or_its_loss_is_told(tmp_path):
    code = rs.Code(H, punctured=range(5, 10))
    rs.save_code(code, tmp_path / "h.qc")
    assert list(rs.load_code(tmp_path / "h.qc").punctured_positions) == [5, 6, 7, 8, 9]
    with pytest.warns(UserWarning, match="--punctured 5-9"):
        rs.save_code(code, tmp_path / "h.alist")
    with pytest.warns(UserWarning, match="--punctured 7 --shortened 0-1"):
        rs.save_code(rs.Code(H, punctured=[7], shortened=[0, 1]), tmp_path / "h.qc")


@pytest.mark.parametrize(
    ("name", "cause"), [("ab-500", "not one"), ("ccsds-tc-128-64", "sums of circulants")]
)
def test_qc_refuses_what_it_cannot_hold(tmp_path, name, cause):
    with pytest.raises(ValueError, match=cause):
        rs.save_code(rs.load_code(name), tmp_path / "h.qc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix])
def test_a_symmetric_matrix_market_file_holds_half_of_its_matrix(load, form):
    square = H.T @ H % 2
    assert same_matrix(load(saved_by(scipy.io.mmwrite, form(square), symmetry="symmetric")), square)


@pytest.mark.parametrize(
    ("choice", "shown"),
    [("last", "last"), ("gr-ldpc-encoder", "[-a-z]+"), ("reversed", r"\d+,[-\d,]+")],
)
@pytest.mark.parametrize("name", ["h.alist", "h.qc", "h.mtx"])
def test_the_warning_gives_the_flags_that_restore_the_information_positions(tmp_path, name, choice, shown):
    code = rs.Code(
        H, punctured=[3], info_positions=rs.Code(H).info_positions[::-1] if choice == "reversed" else choice
    )
    with pytest.warns(UserWarning, match=f"--punctured 3 --info-positions {shown}$") as caught:
        rs.save_code(code, tmp_path / name)
    flags = str(caught[0].message).partition("load it with")[2].split()
    parser = argparse.ArgumentParser()
    add_code_arguments(parser)
    again, bits = (
        code_from_arguments(parser.parse_args([str(tmp_path / name), *flags])),
        code.random_bits(5, 0),
    )
    assert np.array_equal(again.encode(bits), code.encode(bits))


@pytest.mark.filterwarnings("error")
def test_default_information_positions_need_no_warning(tmp_path):
    code = rs.load_code("ab-500")
    assert code.info_positions[-1] >= code.k
    rs.save_code(code, tmp_path / "h.alist")
    assert np.array_equal(rs.load_code(tmp_path / "h.alist").info_positions, code.info_positions)


def test_the_loss_of_fill_bits_is_told(tmp_path):
    with pytest.warns(UserWarning) as caught:
        rs.save_code(rs.Code(H, shortened=[0], fill_bits=2), tmp_path / "h.alist")
    assert "2 fill bits" in str(caught[-1].message)
