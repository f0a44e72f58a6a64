import hashlib
import json
import tarfile
import wave
import zipfile

import numpy as np
import pytest
from sigmf import sigmffile

from reldec_sdr.storage.sigmf_reader import RecordingReader
from reldec_sdr.storage.sigmf_writer import RecordingWriter

PARTS = np.random.default_rng(0).integers(-128, 128, 2000) / 128
SAMPLES = PARTS.view(complex).astype(np.complex64)
RAW = SAMPLES.tobytes()


def save(folder, content=RAW, captures=(), encoding="utf-8", **fields):
    """`captures` are pairs of a first sample and header bytes."""
    (folder / fields.get("dataset", "take.sigmf-data")).write_bytes(content)
    fields = {"datatype": "cf32_le", "version": "1.0.0", **fields}
    metadata = {
        "global": {f"core:{name}": value for name, value in fields.items()},
        "captures": [{"core:sample_start": start, "core:header_bytes": size} for start, size in captures],
        "annotations": [],
    }
    (folder / "take.sigmf-meta").write_text(json.dumps(metadata), encoding)
    return folder / "take.sigmf-meta"


def read(path):
    reader = RecordingReader(path)
    samples = np.concatenate([reader.read(first, 333) for first in range(0, reader.samples + 1, 333)])
    assert len(samples) == reader.samples
    return samples


@pytest.mark.parametrize("part", ["f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8"])
@pytest.mark.parametrize(("suffix", "order"), [("_le", "<"), ("_be", ">"), ("", "<")])
def test_every_type_is_scaled_even_when_cut_in_a_sample(part, suffix, order, tmp_path):
    kind, bits = part[0], int(part[1:])
    values = PARTS if kind == "f" else (PARTS + (kind == "u")) * 2 ** (bits - 1)
    path = save(
        tmp_path, values.astype(f"{order}{kind}{bits // 8}").tobytes() + b"x", datatype=f"c{part}{suffix}"
    )
    assert np.array_equal(read(path), SAMPLES)
    assert RecordingReader(path).notes == ["it ends in the middle of a sample, which is left out"]


@pytest.mark.parametrize(
    ("content", "captures", "fields"),
    [
        (b"H" * 44 + RAW + b"T" * 12, [(0, 44)], {"dataset": "take.bin", "trailing_bytes": 12}),
        (b"HHHH" + RAW, [(0, 4)], {}),
        (b"HHHH" + RAW[:4000] + b"HHH" + RAW[4000:], [(0, 4), (200, 0), (500, 3)], {"dataset": "take.dat"}),
        (RAW[:4000] + b"HHH" + RAW[4000:], [(7000, 0), (7500, 3)], {"offset": 7000}),
        (b"H" + RAW[:4000] + b"HHH" + RAW[4000:], [(0, 1), (500, 3)], {"offset": 7000}),
        (b"H" + RAW + b"HH", [(0, 1), (1000, 16)], {}),
        (b"H" + RAW, [(0, 1), (2000, 16)], {}),
    ],
    ids=["trailer", "header", "headers", "offset", "offset ignored", "cut in a header", "cut before one"],
)
def test_headers_and_trailers_are_not_samples(content, captures, fields, tmp_path):
    assert np.array_equal(read(save(tmp_path, content, captures, **fields)), SAMPLES)


def test_a_checksum_is_checked_in_either_case_and_only_if_there_is_one(tmp_path, monkeypatch):
    checksum = hashlib.sha512(content := b"HHHH" + RAW).hexdigest()
    for spelling in (checksum, checksum.upper()):
        assert np.array_equal(read(save(tmp_path, content, [(0, 4)], sha512=spelling)), SAMPLES)
    with pytest.raises(ValueError, match="do not match its core:sha512"):
        read(save(tmp_path, sha512=checksum))
    monkeypatch.delattr(hashlib, "sha512")
    assert np.array_equal(read(save(tmp_path)), SAMPLES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["take", "take.sigmf-meta", "take.sigmf-data"])
def test_any_of_its_names_and_encodings_opens_it(encoding, name, tmp_path):
    save(tmp_path, encoding=encoding)
    assert np.array_equal(read(tmp_path / name), SAMPLES)


@pytest.mark.parametrize("compression", ["", "gz", "xz", "zip"])
def test_an_archive_is_read_in_place(compression, tmp_path):
    meta = save(tmp_path, b"HH" + RAW, [(0, 2)], sha512=hashlib.sha512(b"HH" + RAW).hexdigest())
    path, is_zip = tmp_path / f"all.sigmf.{compression}".rstrip("."), compression == "zip"
    with zipfile.ZipFile(path, "w") if is_zip else tarfile.open(path, f"w:{compression}") as archive:
        for file in (meta, meta.with_suffix(".sigmf-data")):
            (archive.write if is_zip else archive.add)(file, f"take/{file.name}")
    assert np.array_equal(read(path), SAMPLES)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(ValueError, match="cannot read"):
        read(path)


def test_an_archive_from_the_sigmf_package_is_read(tmp_path):
    sigmffile.fromfile(str(save(tmp_path, sample_rate=1e6))).archive(str(tmp_path / "theirs.sigmf"))
    assert np.array_equal(read(tmp_path / "theirs.sigmf"), SAMPLES)


def test_a_wav_file_is_not_mistaken_for_complex_samples(tmp_path):
    with wave.open(str(tmp_path / "take.wav"), "wb") as file:
        file.setparams((2, 2, 48000, 0, "NONE", ""))
        file.writeframes(bytes(400))
    with pytest.raises(ValueError, match=r"2 channel\(s\) of ri16|no other known format"):
        read(tmp_path / "take.wav")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "ri16_le"}, "complex samples"),
        ({"num_channels": 2}, "2 channel"),
        ({"datatype": "complex"}, "core:datatype is 'complex'"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"trailing_bytes": -1}, "core:trailing_bytes"),
        ({"captures": [(0, -4)]}, "core:header_bytes"),
    ],
)
def test_unusable_metadata_names_the_cause(fields, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        read(save(tmp_path, **fields))


def test_missing_and_damaged_files_name_the_cause(tmp_path):
    reader = RecordingReader(path := save(tmp_path))
    (tmp_path / "take.sigmf-data").write_bytes(b"")
    with pytest.raises(ValueError, match="has become shorter"):
        reader.read(0, 10)
    assert len(read(path)) == 0
    (tmp_path / "take.sigmf-data").unlink()
    for text, cause in [
        (path.read_text(), "sigmf-data file is missing"),
        ("{", "not JSON"),
        ("[]", "global"),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=cause):
            read(path)
    with pytest.raises(ValueError, match="no such file"):
        read(tmp_path / "absent")


def test_what_is_written_is_valid_to_the_sigmf_package(tmp_path):
    writer = RecordingWriter(tmp_path / "take", 2e6, 433e6)
    writer.write(SAMPLES[:10]), writer.write(SAMPLES[10:])
    recording = sigmffile.fromfile(str(tmp_path / "take.sigmf-meta"))
    recording.validate()
    assert recording.get_captures()[0]["core:frequency"] == 433e6
    assert np.array_equal(recording.read_samples(), SAMPLES)


def test_a_dot_is_part_of_a_name(tmp_path):
    for count, name in enumerate(["take_433.92MHz", "take_433.95MHz"], 1):
        RecordingWriter(tmp_path / name, 2e6).write(SAMPLES[:count])
    assert [len(read(path)) for path in sorted(tmp_path.glob("*MHz.sigmf-meta"))] == [1, 2]
