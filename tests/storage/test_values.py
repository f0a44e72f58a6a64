import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reldec_sdr.storage.values import text
from reldec_sdr.storage.values.byte_source import ByteSource
from reldec_sdr.storage.values.reading import SOFT_FORMATS, FrameReader, soft_format_of
from reldec_sdr.storage.values.writing import BitWriter

VALUES = np.random.default_rng(0).integers(-90, 90, (5, 12)) / 4


class Trickle(ByteSource):
    """As a slow pipe, it hands over a few bytes at a time."""

    def __init__(self, content, step):
        super().__init__(io.BytesIO(content))
        self._step = step

    def read_some(self, most=2**22):
        return super().read_some(min(most, self._step))

    def read(self, count):
        return super().read_some(count)


def read(content, value_format=None, step=2**22, length=12):
    source = Trickle(content, step)
    reader = FrameReader(source, value_format or soft_format_of("-", source), length)
    return np.concatenate([*reader, reader.rest], axis=None)


def npy(values):
    np.save(stream := io.BytesIO(), values)
    return stream.getvalue()


def lines(between=" ", end="\n", cell=str):
    return "".join(between.join(map(cell, row)) + end for row in VALUES.tolist())


def with_comma(value):
    return str(value).replace(".", ",")


SAVED = {
    "float32": VALUES.astype("<f4").tobytes(),
    "npy": npy(VALUES),
    "big-endian npy in a column": npy(VALUES.astype(">f4").reshape(-1, 1)),
    "npy saved twice": npy(VALUES[:2]) + npy(VALUES[2:].astype(np.float16)),
    "spaces": lines().encode(),
    "one a line, from Windows": lines("\r\n", "\r\n").encode("utf-8-sig"),
    "PowerShell": lines().encode("utf-16"),
    "csv": lines(",", ",\r").encode(),
    "Python list": str(VALUES.tolist()).encode(),
    "Octave": f"# name: llr\n% rows: 5\n{lines(cell='{:.8e}'.format)}\n\n".encode(),
    "decimal commas": lines(";", cell=with_comma).encode(),
    "decimal commas, one a line": lines("\n", cell=with_comma).encode(),
    "quoted decimal commas": lines(",", cell=lambda value: f'"{with_comma(value)}"').encode(),
    "typeset": lines("\N{NO-BREAK SPACE}").replace("-", "\N{MINUS SIGN}").encode("utf-8-sig"),
}


@pytest.mark.parametrize("style", SAVED)
@pytest.mark.parametrize("step", [1, 7, 2**22])
def test_values_are_recognised_and_read_however_they_arrive(style, step):
    assert read(SAVED[style], step=step).tolist() == VALUES.ravel().tolist()


@pytest.mark.parametrize("style", ["Python list", "Octave", "decimal commas", "csv"])
def test_a_long_line_is_read_in_parts(style, monkeypatch):
    monkeypatch.setattr(text, "_LONGEST_HELD", 20)
    content = b"# a comment that is longer than what is held, 1 2 3\n" + SAVED[style]
    assert read(content, step=9).tolist() == VALUES.ravel().tolist()


def test_a_file_stored_by_columns_is_read_by_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("reldec_sdr.storage.values.arrays.PIECE_BYTES", 200)
    np.save(tmp_path / "a.npy", np.asfortranarray(VALUES))
    with open(tmp_path / "a.npy", "rb") as stream:
        assert np.vstack(list(FrameReader(ByteSource(stream), "npy", 12))).tolist() == VALUES.tolist()


def test_bits_may_be_a_string():
    assert read(b"0110100101\n10\n").tolist() == [0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1, 0]


@given(
    st.sampled_from(SOFT_FORMATS),
    st.integers(9, 40),
    st.lists(st.integers(0, 3), min_size=1),
    st.integers(1, 99),
)
def test_bits_survive_every_format(value_format, length, batches, step):
    bits = np.random.default_rng(step).integers(0, 2, (sum(batches), length), np.uint8)
    writer = BitWriter(stream := io.BytesIO(), value_format, length)
    for batch in np.split(bits, np.cumsum(batches)):
        writer.write(batch)
    writer.finish()
    assert (read(stream.getvalue(), value_format, step, length) > 0).tolist() == bits.ravel().tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAVED["float32"][:-1], "3 bytes into a value"),
        (SAVED["npy"][:-20], "lacks its last 20 bytes"),
        (b"llr 1\n" + SAVED["spaces"], "line 1 is taken for a heading"),
    ],
)
def test_what_is_left_out_is_reported(content, message):
    with pytest.warns(UserWarning, match=message):
        assert read(content)[:48].tolist() == VALUES[:4].ravel().tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((4 * VALUES).astype(np.int8).tobytes(), "does not look like float32"),
        ((VALUES / 3).tobytes() + bytes(range(256)), "does not look like float32"),
        (b"\x1f\x8b\x08\x00", "zcat"),
        (npy(VALUES.T.copy()), "transposed"),
        (npy(np.asfortranarray(VALUES)), "column by column"),
        (npy(VALUES + 1j), "demodulate"),
        (npy(np.array([None])), "object values"),
        (SAVED["npy"][:40], "header is damaged"),
        (SAVED["npy"] + b"and more bytes", "other data follows"),
        (b"1 2\n3 ... 4\n", "line 2 has '...'"),
        (b"1.5,2\n,4\n", "line 2 has an empty cell"),
        (b"n/a 2 3\n", "line 1 has 'n/a'"),
        (b"1 (2.5)\n", "with a minus sign"),
        (b"1,2\n#DIV/0!,4\n", "line 2 has '#DIV/0!'"),
        (b"1.5,2\n3,,4\n", "line 2 has an empty cell"),
        (lines(",", ",7\n").encode(), "13 values, but a frame has 12"),
    ],
)
def test_input_that_would_be_misread_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("step", [1, 7, 2**22])
@pytest.mark.filterwarnings("ignore:line 1 is taken for a heading")
def test_an_empty_cell_at_the_end_of_a_row_or_under_a_heading_is_refused(step):
    row = ",".join(["1.5"] * 12)
    with pytest.raises(ValueError, match="line 2 has 11 values, but a frame has 12"):
        read(f"{row}\n{row[:-3]}\n{row}\n".encode(), step=step)
    with pytest.raises(ValueError, match="line 2 has an empty cell"):
        read(("llr\n\n" + "1.5\n" * 23).encode(), step=step)
    assert len(read(f"{row}\n{row[:-4]}\n\n".encode(), step=step)) == 23


@pytest.mark.parametrize("step", [1, 7, 2**22])
@pytest.mark.parametrize("first", [0, 1])
def test_a_heading_of_column_numbers_is_skipped(first, step, monkeypatch):
    monkeypatch.setattr(text, "_LONGEST_HELD", 20)
    heading = ",".join(map(str, range(first, first + 12)))
    with pytest.warns(UserWarning, match="line 1 is taken for a heading"):
        assert read(f"{heading}\n{lines(',')}".encode(), step=step).tolist() == VALUES.ravel().tolist()


@pytest.mark.parametrize("step", [1, 7, 2**22])
@pytest.mark.parametrize("blank", ["", '""', " "])
@pytest.mark.parametrize("place", [0, 1, 12, 30])
def test_an_empty_cell_in_one_column_is_refused(place, blank, step):
    cells = list(map(str, VALUES.ravel().tolist()))
    cells[place] = blank
    with pytest.raises(ValueError, match=f"line {place + 1} has an empty cell"):
        read("\r\n".join(cells).encode(), step=step)


@pytest.mark.parametrize("step", [1, 7, 2**22])
@pytest.mark.parametrize(("between", "end"), [("\n", "\n\n"), ("\r\r\n", "\r\r\n"), ("\n", "\n# next\n")])
def test_blank_lines_that_shift_nothing_are_read(between, end, step):
    assert read(f"\n{lines(between, end)}\n".encode(), step=step).tolist() == VALUES.ravel().tolist()
