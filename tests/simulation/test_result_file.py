import csv
import io
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.simulation import STORED_RESULTS, made_up_result

from reldec_sdr.simulation import load_results, save_results
from reldec_sdr.simulation.results import spreadsheet

VERSION_2 = STORED_RESULTS.with_name("results-v2.csv")


def rewritten(change_cell=lambda cell: cell, change_row=lambda row: row, **dialect):
    text = io.StringIO()
    rows = csv.reader(STORED_RESULTS.read_text().splitlines())
    csv.writer(text, **dialect).writerows(change_row([change_cell(cell) for cell in row]) for row in rows)
    return text.getvalue()


def decimal_commas(cell):
    return cell.replace(".", ",") if re.fullmatch(r"[-\d.e]+", cell) else cell


def grouped(separator):
    return lambda cell: f"{int(cell):,}".replace(",", separator) if cell.isdigit() else cell


def test_version_1_stays_readable():
    first, *others = load_results(STORED_RESULTS, exact=True)
    assert (first.ebn0_db, first.decoder, first.code, first.complete) == (
        2.5,
        "layered",
        "wran-384-256",
        True,
    )
    assert (first.frames, first.frame_errors, first.bit_errors) == (20000, 1871, 23955)
    assert len(others) == 3
    assert first.iterations is None and math.isnan(first.iterations_per_frame)


def test_version_2_stays_readable():
    first, second = load_results(VERSION_2, exact=True)
    assert (first.decoder, first.frames, first.iterations, second.decoder) == (
        "=layered",
        200,
        754,
        "flooding",
    )


def test_files_of_both_versions_can_be_joined(tmp_path):
    files = [STORED_RESULTS, VERSION_2, STORED_RESULTS]
    (tmp_path / "all.csv").write_text("".join(file.read_text() for file in files))
    assert load_results(tmp_path / "all.csv") == [result for file in files for result in load_results(file)]


FORMULAS = ["=1+1", "+2 dB", "-offset", "@SUM(A1)", "\t=1", " =1", "'=1", "''-1", "\uff1d1"]


@pytest.mark.parametrize("text", [*FORMULAS, "'quoted'", "a=b"])
def test_no_text_becomes_a_formula_and_each_reads_back(text, tmp_path):
    results = [made_up_result(decoder=text, code=text, settings=text, ebn0_db=-1)]
    save_results(results, tmp_path / "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert row["decoder"] == row["code"] == row["settings"] == ("'" + text if text in FORMULAS else text)
    assert row["ebn0_db"] == "-1"
    assert load_results(tmp_path / "out.csv") == results


def test_a_spreadsheet_may_drop_the_apostrophe(tmp_path):
    (tmp_path / "out.csv").write_text(VERSION_2.read_text().replace("'=", "="))
    assert load_results(tmp_path / "out.csv", exact=True) == load_results(VERSION_2)


@pytest.mark.parametrize("label", ["=a", "'=a"])
def test_a_label_of_version_1_is_read_as_it_stands(label, tmp_path):
    (tmp_path / "old.csv").write_text(STORED_RESULTS.read_text().replace(",layered,", f",{label},"))
    results = load_results(tmp_path / "old.csv", exact=True)
    save_results(results, tmp_path / "new.csv")
    assert results[0].decoder == label and load_results(tmp_path / "new.csv", exact=True) == results


def test_the_checksum_covers_the_iterations(tmp_path):
    save_results([made_up_result()], tmp_path / "out.csv")
    (tmp_path / "out.csv").write_text((tmp_path / "out.csv").read_text().replace(",2500", ",2501"))
    with pytest.raises(ValueError, match="edited"):
        load_results(tmp_path / "out.csv", exact=True)


def test_results_survive_a_round_trip(tmp_path):
    results = [
        made_up_result(decoder='odd, "label"; é', ebn0_db=-0.125, messages=10**18 + 1),
        made_up_result(frames=0, frame_errors=0, bit_errors=0, squared_bit_errors=0, decode_ns=0),
    ]
    save_results(results, tmp_path / "out.csv")
    assert load_results(tmp_path / "out.csv", exact=True) == results
    with pytest.raises(ValueError, match="already exists"):
        save_results(results, tmp_path / "out.csv")


def test_the_file_is_plain_csv(tmp_path):
    result = made_up_result()
    save_results([result], tmp_path / "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [row[name] for name in ("ebn0_db", "frames", "frame_errors", "bit_errors")] == [
        "2.5",
        "1000",
        "10",
        "50",
    ]
    assert (float(row["fer_low"]), float(row["fer_high"])) == pytest.approx(result.fer_interval)
    for earlier in (STORED_RESULTS, VERSION_2):
        assert ",".join(row).startswith(earlier.read_text().splitlines()[0] + ",")


SAVED_AGAIN = {
    "byte-order mark": lambda: rewritten().encode("utf-8-sig"),
    "utf-16 with tabs": lambda: rewritten(delimiter="\t").encode("utf-16"),
    "old mac line ends": lambda: rewritten(lineterminator="\r").encode(),
    "all quoted": lambda: rewritten(quoting=csv.QUOTE_ALL).encode(),
    "semicolons, decimal commas": lambda: rewritten(decimal_commas, delimiter=";").encode(),
    "quoted decimal commas": lambda: rewritten(decimal_commas).encode(),
    "20,000": lambda: rewritten(grouped(",")).encode(),
    "20.000": lambda: rewritten(lambda cell: grouped(".")(decimal_commas(cell)), delimiter=";").encode(),
    "20 000": lambda: rewritten(grouped("\N{NO-BREAK SPACE}")).encode(),
    "moved and added columns": lambda: rewritten(change_row=lambda row: ["", *row[::-1], "note"]).encode(),
    "title and empty rows": lambda: f"sep=,\nMy run,,\n\n{rewritten()},,,\n\n".encode(),
}


@pytest.mark.parametrize("style", SAVED_AGAIN)
def test_a_spreadsheet_may_save_it(style, tmp_path):
    (tmp_path / "out.csv").write_bytes(SAVED_AGAIN[style]())
    assert load_results(tmp_path / "out.csv", exact=True) == load_results(STORED_RESULTS)


def test_rounded_counts_can_be_plotted_but_are_not_exact(tmp_path):
    path = tmp_path / "out.csv"
    save_results([made_up_result(messages=1234567890123)], path)
    path.write_text(path.read_text().replace("1234567890123", "1.23457E+12"))
    assert load_results(path)[0].messages == 1234570000000
    with pytest.raises(ValueError, match="line 2 has been edited or rounded"):
        load_results(path, exact=True)


def test_a_legacy_code_page_is_read(tmp_path):
    (tmp_path / "out.csv").write_bytes(rewritten().replace("layered,", "couché,").encode("cp1252"))
    assert load_results(tmp_path / "out.csv")[0].decoder == "couché"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "no header"),
        (lambda text: text.splitlines()[0], "no rows"),
        (lambda text: "PK\x03\x04", "save the sheet as CSV"),
        (lambda text: text[:-200], "line 5 has"),
        (lambda text: text.replace("results-1", "results-4"), "newer than this release"),
        (lambda text: text.replace("bit_errors", "bits", 1), "lacks the column bit_errors"),
        (lambda text: text.replace("rescued", "frames", 1), "frames stands twice"),
        (lambda text: text.replace(",20000,", ",many,", 1), "line 2, column frames: 'many' is not a number"),
        (lambda text: text.replace(",20000,", ",-5,", 1), "line 2, column frames"),
        (lambda text: text.replace(",20000,", ",20.000,", 1), "line 2: .* contradict"),
        (lambda text: text.replace("\n2.5,", "\n02. Mai,", 1), "column ebn0_db"),
    ],
)
def test_damage_is_named(damage, message, tmp_path):
    (tmp_path / "out.csv").write_text(damage(STORED_RESULTS.read_text()))
    with pytest.raises(ValueError, match=f"out.csv: .*{message}"):
        load_results(tmp_path / "out.csv")


def test_a_file_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(spreadsheet, "MAX_FILE_BYTES", 100)
    with pytest.raises(ValueError, match="larger than the limit"):
        load_results(STORED_RESULTS)


@given(st.integers(0, 2**53), st.sampled_from([(".", ","), (",", "."), (",", " "), (".", "'")]))
def test_numbers_are_read_in_any_regional_style(whole, marks):
    decimal_mark, separator = marks
    cell = f"{whole:,}".replace(",", separator) + decimal_mark + "5"
    assert 2 * spreadsheet.parse_number(cell, decimal_mark) == 2 * whole + 1
