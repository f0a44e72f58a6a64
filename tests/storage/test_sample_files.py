import io
import struct
import sys
import tracemalloc
import wave
import zlib
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat, wavfile
from support.wav_files import auxi, chunk, wav

from reldec_sdr.storage.raw_samples import SAMPLE_FORMATS, format_named, pack_samples
from reldec_sdr.storage.samples import matlab_variables, npy
from reldec_sdr.storage.samples import wav as wav_reader
from reldec_sdr.storage.samples.names import facts_of
from reldec_sdr.storage.samples.reading import read_recording
from reldec_sdr.storage.values.byte_source import ByteSource

STEPS = np.random.default_rng(0).integers(-128, 128, (500, 2))  # which every type holds exactly
PAIRS = STEPS / 128
SAMPLES = PAIRS[:, 0] + 1j * PAIRS[:, 1]
INT16 = (STEPS * 256).astype("<i2")
DATA = INT16.tobytes()
TAGS = chunk(b"LIST", b"INFOINAM\x01\0\0\0x") + chunk(b"id3 ", b"ID3")


class Trickle(io.BytesIO):
    """A pipe whose reads end anywhere."""

    def read1(self, size=-1):
        return super().read1(min(size, 37))


@pytest.fixture
def read(tmp_path, monkeypatch):
    for module in (npy, matlab_variables):
        monkeypatch.setattr(module, "SAMPLES_PER_READ", 128)

    def read(content, name="take", is_piped=False, **options):
        (tmp_path / name).write_bytes(content)
        warned = []
        with Trickle(content) if is_piped else open(tmp_path / name, "rb") as stream:
            recording = read_recording(ByteSource(stream), name, warned.append, **options)
            samples = np.concatenate([np.zeros(0, np.complex64), *recording.pieces])
        return SimpleNamespace(samples=samples, warned=" ".join(warned), **recording._asdict())

    return read


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def int24(file):
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 3, 2_400_000, 0, "NONE", ""))
        writer.writeframes(
            b"".join(int(each << 16).to_bytes(3, "little", signed=True) for each in STEPS.flat)
        )


def sdriq(values, bits):
    header = struct.pack("<IQQII", 2_400_000, 10_489_750_000, 1, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + values.tobytes()


WITH_RATE = {
    "u8": saved(wavfile.write, 2_400_000, (STEPS + 128).astype("u1")),
    "16": saved(wavfile.write, 2_400_000, INT16),
    "24": saved(int24),
    "32": saved(wavfile.write, 2_400_000, (STEPS << 24).astype("<i4")),
    "float": saved(wavfile.write, 2_400_000, PAIRS.astype("<f4")),
    "double": saved(wavfile.write, 2_400_000, PAIRS),
    "extensible": wav(PAIRS.astype("<f4").tobytes(), 32, 3, form="extensible"),
    "RF64": wav(DATA, form="RF64", after=TAGS),
    "chunks": wav(DATA, before=chunk(b"JUNK", b"odd"), after=TAGS),
    "joined": wav(DATA[:400], after=TAGS) + wav(DATA[400:]),
    "sdriq": sdriq(INT16, 16),
    "sdriq 24": sdriq((STEPS << 16).astype("<i4"), 24),
}


@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize("kind", WITH_RATE)
def test_a_header_gives_the_type_and_the_rate(kind, is_piped, read):
    got = read(WITH_RATE[kind], is_piped=is_piped)
    assert np.array_equal(got.samples, SAMPLES) and got.sample_rate == 2.4e6 and not got.warned
    assert kind == "joined" or got.length == (None if is_piped else len(SAMPLES))


@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize("form", ["RIFF", "RF64"])
@pytest.mark.parametrize("size", [0, 400, 401, len(DATA) - 4, len(DATA) + 4, 0x2D2D2D2D, 2**32 - 1])
def test_a_wrong_length_loses_no_sample(size, form, is_piped, read):
    got = read(wav(DATA, size=size, form=form), is_piped=is_piped)
    assert np.array_equal(got.samples, SAMPLES)
    assert is_piped or (f"gives {size:,} bytes" in got.warned and got.length == len(SAMPLES))


@pytest.mark.parametrize("is_piped", [False, True])
def test_a_length_that_has_wrapped_still_finds_the_closing_chunks(is_piped, read, monkeypatch):
    monkeypatch.setattr(wav_reader, "WRAP", 512)
    got = read(wav(DATA, size=len(DATA) % 512, after=TAGS), is_piped=is_piped)
    assert np.array_equal(got.samples, SAMPLES) and got.warned.count("all are read") == 1


def test_samples_that_look_like_a_chunk_are_kept(read):
    data = chunk(b"LIST", bytes(8)) + DATA
    assert len(read(wav(data, size=0)).samples) == len(data) // 4


def test_a_joined_file_of_another_rate_is_not_misread(read):
    got = read(wav(DATA) + wav(DATA, rate=48_000))
    assert np.array_equal(got.samples, SAMPLES) and "another rate" in got.warned


def test_a_format_overrules_a_wav_header_aloud(read):
    got = read(wav(STEPS.astype("i1").tobytes(), 8), sample_format="ci8")
    assert np.array_equal(got.samples, SAMPLES) and "8-bit integers" in got.warned
    assert not read(wav(DATA), sample_format="ci16").warned


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="10489750000"/></SDR-XML-Root>'


@pytest.mark.parametrize(
    ("name", "chunks", "frequency", "warning"),
    [
        ("take.wav", {"before": auxi(741_500_123)}, 741_500_123, ""),
        ("take.wav", {"after": auxi(741_500_123)}, 741_500_123, ""),
        ("take.wav", {"before": chunk(b"auxi", XML.encode("utf-16-le"))}, 10_489_750_000, ""),
        ("take.wav", {"before": auxi(0)}, None, ""),
        ("HDSDR_20250101_120000Z_10489750kHz_RF.wav", {"before": auxi(10_489_750_400)}, 10_489_750_400, ""),
        ("take_100000000Hz.wav", {"before": auxi(741_500_000)}, 741_500_000, "100,000,000"),
        ("take_48000SPS_741500000Hz.wav", {}, 741_500_000, "48,000"),
    ],
)
def test_the_header_goes_before_the_name(name, chunks, frequency, warning, read):
    got = read(wav(DATA, **chunks), name)
    assert (got.sample_rate, got.frequency) == (2.4e6, frequency)
    assert warning in got.warned if warning else not got.warned


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("SDRSharp_20250101_120000Z_741500000Hz_IQ.wav", None, 741.5e6),
        ("baseband_10489750000Hz_12-00-00_01-01-2025.wav", None, 10489.75e6),
        ("SDRuno_20200908_152020Z_129535kHz.wav", None, 129.535e6),
        ("2025-01-01_12-00-00_2400000SPS_741500000Hz.cs16", 2.4e6, 741.5e6),
        ("gqrx_20230806_151838_428000000_200000_fc.raw", 2e5, 428e6),
        ("HackRF-20250411_183354-433_92MHz-2_4MSps-2MHz.complex16s", 2.4e6, 433.92e6),
        ("take_433.92MHz.cu8", None, 433.92e6),
        ("take_433_92MHz.cu8", None, None),
        ("take_433,92MHz.cu8", None, None),
        ("take_741MHz_2MHz.cu8", None, None),
        ("qpsk_4sps_333ksps.cf32", None, None),
    ],
)
def test_a_name_gives_only_what_it_plainly_says(name, rate, frequency):
    assert facts_of(name)[:2] == (rate, frequency)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.CS16", DATA),
        ("a.s16", DATA),
        ("a.s8", STEPS.astype("i1").tobytes()),
        ("a.complex16s", STEPS.astype("i1").tobytes()),
        ("a.u8", (STEPS + 128).astype("u1").tobytes()),
        ("a.fc64", PAIRS.tobytes()),
        ("gqrx_20230806_151838_428000000_200000_fc.raw", PAIRS.astype("<f4").tobytes()),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_suffix_names_the_raw_type(name, content, read):
    assert np.array_equal(read(content, name).samples, SAMPLES)


def test_full_scale_is_clipped_in_32_bits():
    packed = pack_samples(np.complex64([2 - 2j]), SAMPLE_FORMATS[format_named("CS32")])
    assert struct.unpack("<2i", packed) == (2**31 - 1, -(2**31))


@pytest.mark.parametrize(
    "arrays",
    [
        [SAMPLES],
        [SAMPLES.astype(">c8")[:, None]],
        [INT16],
        [np.asfortranarray(PAIRS)],
        [PAIRS.T],
        [PAIRS.T.copy()[:, :300], SAMPLES[300:]],
        [INT16.view([("re", "<i2"), ("im", "<i2")])],
    ],
)
def test_an_array_is_read_in_any_layout(arrays, read):
    got = read(b"".join(saved(np.save, array) for array in arrays))
    assert np.array_equal(got.samples, SAMPLES) and not got.warned


def test_an_array_that_is_flat_or_cut_short(read):
    assert np.array_equal(read(saved(np.save, INT16.ravel()), sample_format="ci16").samples, SAMPLES)
    assert np.array_equal(read(saved(np.save, STEPS.astype("i8"))).samples, 128 * SAMPLES)
    got = read(saved(np.save, SAMPLES)[:-16], is_piped=True)
    assert np.array_equal(got.samples, SAMPLES[:-1]) and "last 16 bytes" in got.warned


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"oned_as": "column"}, {"format": "4"}])
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_a_matlab_file_gives_its_complex_vector_and_its_rate(options, dtype, read):
    variables = {"note": "text", "t": np.arange(900.0), "rx": SAMPLES.astype(dtype), "Fs": 2.4e6, "fc": 741e6}
    got = read(saved(savemat, variables, **options), "take.mat")
    assert np.array_equal(got.samples, SAMPLES) and (got.sample_rate, got.frequency) == (2.4e6, 741e6)
    assert "from the variable Fs" in got.inferred[0]


def test_a_matlab_variable_is_chosen_even_in_a_struct(read):
    capture = {"empty": [], "cell": np.array([1, "a"], object), "iq": SAMPLES, "sample_rate": 1e6}
    content = saved(savemat, {"tx": SAMPLES[::-1], "capture": capture, "fs": 2e6}, do_compression=True)
    got = read(content, variable="capture.iq")
    assert np.array_equal(got.samples, SAMPLES) and got.sample_rate is None and "differ" in got.inferred[0]
    with pytest.raises(ValueError, match=r"--samples-variable from tx, capture\.iq"):
        read(content)


@pytest.mark.parametrize(("matlab_class", "scale"), [(6, 128), (8, 1)])
def test_matlab_may_store_each_part_in_a_smaller_type(matlab_class, scale, read):
    def element(kind, content):
        return struct.pack(">2I", kind, len(content)) + content + bytes(-len(content) % 8)

    head = element(6, struct.pack(">2I", 0x800 | matlab_class, 0)) + element(5, struct.pack(">2i", 500, 1))
    parts = element(1, STEPS[:, 0].astype("i1").tobytes()) + element(3, STEPS[:, 1].astype(">i2").tobytes())
    content = b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI" + element(14, head + element(1, b"x") + parts)
    assert np.array_equal(read(content).samples, scale * SAMPLES)


def test_a_matlab_file_of_version_7_3(read, tmp_path, monkeypatch):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "made", "w", userblock_size=512) as file:
        values = PAIRS.view([("real", "f8"), ("imag", "f8")]).T
        file.create_dataset("capture/iq", data=values, compression="gzip")
        file["fs"] = [[2.4e6]]
    content = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + (tmp_path / "made").read_bytes()[128:]
    got = read(content)
    assert np.array_equal(got.samples, SAMPLES) and got.sample_rate == 2.4e6
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="pip install h5py"):
        read(content)


def test_a_compressed_matlab_file_is_read_in_constant_memory(tmp_path):
    savemat(tmp_path / "long.mat", {"x": np.zeros(2**22, np.complex64)}, do_compression=True)
    tracemalloc.start()
    with open(tmp_path / "long.mat", "rb") as file:
        count = sum(map(len, read_recording(ByteSource(file), "long.mat", print).pieces))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 2**22 and peak < 2**23


MAT = saved(savemat, {"x": SAMPLES}, do_compression=True)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (wav(DATA, channels=1), {}, "1 channel"),
        (wav(DATA, 8, coding=7), {}, "coding is 7"),
        (wav(DATA)[:30], {}, "cut short"),
        (DATA, {"name": "a.wav"}, "no .wav header"),
        (DATA, {"sample_format": "wav"}, "does not start as"),
        (DATA, {"name": "a.raw"}, "--format"),
        (b"ZIQ_" + DATA, {}, "ZIQ"),
        (saved(np.save, PAIRS[:, 0]), {}, "real float64"),
        (saved(np.save, SAMPLES.reshape(-1, 2)), {}, r"shape \(250, 2\)"),
        (saved(np.save, np.array([{}])), {}, "object"),
        (saved(np.save, INT16.view([("im", "<i2"), ("re", "<i2")])), {}, "not samples"),
        (saved(np.save, PAIRS.T.copy()), {"is_piped": True}, "name the file"),
        (saved(savemat, {"x": SAMPLES.reshape(2, -1)}), {}, "2x250 complex"),
        (MAT, {"is_piped": True}, "name the file"),
        (MAT[:-9], {}, "damaged"),
        (MAT[:-1] + bytes([MAT[-1] ^ 1]), {}, "damaged"),
        (b"# Created by Octave 8", {"name": "a.mat"}, "save -v7"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, options, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(content, **options)


@pytest.mark.parametrize(
    "content",
    [
        wav(DATA[:40], form="RF64", before=auxi(1), after=TAGS),
        saved(np.save, PAIRS.T.copy()[:, :9]),
        saved(savemat, {"s": {"x": SAMPLES[:3], "fs": 1e6}}),
        saved(savemat, {"x": SAMPLES[:9], "fs": 1e6}, format="4"),
    ],
    ids=["wav", "npy", "mat", "mat 4"],
)
@pytest.mark.filterwarnings("error")
def test_damage_gives_no_other_error_than_a_value_error(content, read):
    rng = np.random.default_rng(1)
    for _ in range(150):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(len(content), size=2)] = rng.choice([0, 1, 2, 127, 255], 2)
        with suppress(ValueError):
            assert len(read(damaged[: rng.integers(2 * len(content))].tobytes(), "a.mat").samples) < 200
