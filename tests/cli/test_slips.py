"""`reldec decode` on input that has lost or gained a value, or holds long runs of zeros."""

from pathlib import Path

import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.cli.streams.soft_decoding import SoftDecoding
from reldec_sdr.storage.values.reading import SOFT_FORMATS

SAVERS = {
    "float32": lambda soft: soft.astype("<f4").tofile("in"),
    "int8": lambda soft: (30 * soft).clip(-127, 127).astype(np.int8).tofile("in"),
    "text": lambda soft: np.savetxt("in", soft, "%.2f"),
    "packed": lambda soft: np.packbits(soft > 0).tofile("in"),
}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def received(code, frames, noise, seed=0):
    rng = np.random.default_rng(seed)
    bits = code.random_bits(frames, rng)
    return bits, (2.0 * code.encode(bits) - 1 + rng.normal(0, noise, (frames, code.n))).ravel()


def slipped(soft, place, missing):
    if missing > 0:
        return np.delete(soft, range(place, place + missing))
    return np.insert(soft, place, [0.7] * -missing)


def decoded(code, soft, batch, decoder=None):
    decoder = decoder or rs.Decoder.fast(code)
    decoding = SoftDecoding(decoder, 1, calibrate=True, are_bits=False, rv=0, skipped=0)
    count = len(soft) // code.n
    frames = soft[: count * code.n].reshape(count, code.n).astype(np.float32)
    found = [
        each for first in range(0, count, batch) for each in decoding.push(frames[first : first + batch])
    ]
    found += decoding.flush(len(soft) % code.n)
    return np.vstack([each.bits for each in found]), np.hstack([each.valid for each in found])


@pytest.mark.parametrize("missing", [1, -1])
@pytest.mark.parametrize(
    ("name", "form", "decoder"),
    [
        ("wran-384-256", "float32", "auto"),
        ("wran-384-256", "text", "best"),
        ("wifi-648-324", "packed", "fast"),
        ("wifi-648-324", "int8", "layered"),
    ],
)
def test_a_slip_is_placed_and_no_frame_after_it_is_kept(name, form, decoder, missing, capsys):
    code = rs.load_code(name)
    bits, soft = received(code, 20, 0.4)
    SAVERS[form](slipped(soft, 10 * code.n + 7, missing))
    line = f"decode {name} in --format {form} --decoder {decoder} --drop-invalid --threads 1"
    assert main(f"{line} -o before.npy".split()) == 0
    assert np.array_equal(np.load("before.npy"), bits[:10])
    said, skip = capsys.readouterr().err, 10 * code.n - missing
    assert "slips at frame 10 " in said and f"pass --skip {skip}\n" in said
    main(f"{line} -o after.npy --skip {skip}".split())
    assert np.array_equal(np.load("after.npy"), bits[10:])


@pytest.mark.filterwarnings("ignore:.*out of step")
@pytest.mark.parametrize("name", ["ccsds-tc-128-64", "wran-384-256", "ccsds-ar4ja-2048-1024"])
@pytest.mark.parametrize("batch", [1, 5, 12])
def test_no_shifted_frame_is_valid_wherever_the_slip_is(name, batch):
    code = rs.load_code(name)
    for seed in range(12):
        bits, soft = received(code, 12, 0.35, seed)
        place = seed * code.n + seed**2
        found, valid = decoded(code, slipped(soft, place, (1, -1, 2)[seed % 3]), batch)
        assert np.array_equal(found[valid], bits[: len(found)][valid])
        assert valid[: max(seed - 3, 0)].all()


@pytest.mark.parametrize(("name", "noise"), [("ccsds-tc-128-64", 0.75), ("wran-384-256", 0.6)])
@pytest.mark.parametrize("is_hard", [False, True])
def test_a_sound_file_loses_no_frame(name, noise, is_hard):
    code = rs.load_code(name)
    _, soft = received(code, 3000, noise - 0.15 * is_hard)
    soft = np.sign(soft) if is_hard else soft
    expected = rs.Decoder.fast(code).decode(-soft.reshape(-1, code.n).astype(np.float32)).valid
    assert 0.5 < expected.mean() < 1 and np.array_equal(decoded(code, soft, 37)[1], expected)


@pytest.mark.filterwarnings("error")
def test_a_spare_value_after_padding_is_no_slip():
    code = rs.load_code("wifi-648-324")
    soft = np.r_[received(code, 4, 0.4)[1], np.random.default_rng(1).normal(-1, 0.4, 3 * code.n + 1)]
    assert decoded(code, soft, 7)[1].all()


def test_a_last_frame_in_doubt_is_told_by_the_length_of_the_input():
    code = rs.load_code("wifi-648-324")
    soft = received(code, 4, 0.2)[1].reshape(4, -1)
    soft[-1, :: code.lifting] = soft[-1, code.lifting - 1 :: code.lifting] = 0
    with pytest.warns(UserWarning, match="slips at frame 3 .* 1 value too many"):
        assert decoded(code, np.r_[soft.ravel(), 1], 4)[1].sum() == 3


@pytest.mark.parametrize("name", ["auto", "layered"])
def test_the_size_of_the_batches_changes_no_frame(name):
    code = rs.load_code("ccsds-tc-128-64")
    soft = 7 * received(code, 150, 0.85)[1]
    decoder = rs.make_decoder(code, name)
    small, large = (decoded(code, soft, batch, decoder) for batch in (7, 150))
    assert 0.3 < large[1].mean() < 0.9 and all(map(np.array_equal, small, large))


def test_a_late_slip_is_placed_in_a_code_without_circulants():
    code = rs.make_code(200, 100)
    _, soft = received(code, 40, 0.4)
    with pytest.warns(UserWarning, match="slips at frame 25 .* 1 value too few"):
        assert decoded(code, slipped(soft, 25 * code.n + 3, 1), 10)[1].sum() == 25


@pytest.mark.parametrize("form", SOFT_FORMATS)
@pytest.mark.parametrize("content", [bytes(810), bytes(810) + b"payload!!" * 9, b"\xff" * 810])
def test_runs_of_one_bit_make_the_round_trip(form, content, monkeypatch, capsys):
    for name in ("arrays.PIECE_BYTES", "text._PIECE_BYTES", "reading.PIECE_BYTES"):
        monkeypatch.setattr(f"reldec_sdr.storage.values.{name}", 8000)
    Path("in").write_bytes(content)
    assert main(f"encode wifi-648-324 in -o sent --format {form}".split()) == 0
    assert main(f"decode wifi-648-324 sent -o out --format {form} --drop-invalid".split()) == 0
    assert Path("out").read_bytes() == content and "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("form", ["float32", "text"])
def test_silence_is_not_taken_for_zero_bits(form, monkeypatch):
    for name in ("arrays.PIECE_BYTES", "text._PIECE_BYTES"):
        monkeypatch.setattr(f"reldec_sdr.storage.values.{name}", 8000)
    bits, soft = received(rs.load_code("wifi-648-324"), 2, 0.4)
    line = f"decode wifi-648-324 in --format {form} -o out.npy --drop-invalid --force".split()
    SAVERS[form](np.r_[np.zeros(6480), soft])
    assert main(line) == 0 and np.array_equal(np.load("out.npy"), bits)
    SAVERS[form](np.zeros(6480))
    assert main(line) == 1
