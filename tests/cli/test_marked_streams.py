"""`reldec encode` and `reldec decode` with markers."""

import io
import sys
from pathlib import Path

import numpy as np
import pytest
from support.marked_frames import ASM_32, ASM_64, marked

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.cli.streams.marked_decoding import MarkedDecoding
from reldec_sdr.framing.survey import Framing

AR4JA, WIFI, WRAN = map(rs.load_code, ["ccsds-ar4ja-2048-1024", "wifi-1944-972", "wran-384-256"])
CCSDS = f"--marker {ASM_64} --randomiser ccsds"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def decode(capsys):
    """Saves the values as SatDump does, and gives the exit status, the frames and the messages."""

    def run(soft, flags, code=AR4JA, name="pass.soft"):
        (40 * soft).clip(-127, 127).astype(np.int8).tofile(name)
        Path("out").unlink(missing_ok=True)
        status = main(["decode", code.name, name, "-o", "out", "--drop-invalid", *flags.split()])
        bits = np.unpackbits(np.fromfile("out", np.uint8)) if Path("out").exists() else np.zeros(0)
        return status, bits[: len(bits) // code.k * code.k].reshape(-1, code.k), capsys.readouterr().err

    return run


def sent(count, code=AR4JA, marker=ASM_64, randomiser="ccsds", codewords=1, noise=0.5):
    """The payloads, and noisy values with a row for each marker."""
    rng = np.random.default_rng(1)
    bits = code.random_bits(count, rng)
    clean = 2.0 * marked(code.encode(bits).reshape(-1, codewords * code.n), marker, randomiser) - 1
    return bits, clean + rng.normal(0, noise, clean.shape)


def noise(count):
    return np.random.default_rng(2).normal(0, 0.5, count)


def turned(soft, turns, is_swapped=False, delay=0):
    symbols = soft.ravel().view(complex) * 1j**turns
    i, q = (symbols.imag, symbols.real) if is_swapped else (symbols.real, symbols.imag)
    return np.column_stack([i, np.roll(q, delay)]).ravel()


@pytest.mark.parametrize("lead", [300, 301])
def test_every_turn_swap_and_offset_of_oqpsk_in_one_pass(decode, lead):
    ways = [(turns, swap, delay) for turns in range(4) for swap in (False, True) for delay in (-1, 0, 1)]
    bits, soft = sent(2 * len(ways))
    bursts = (np.r_[noise(lead), burst, noise(600 - lead)] for burst in soft.reshape(len(ways), -1))
    stream = np.concatenate([turned(burst, *way) for burst, way in zip(bursts, ways, strict=True)])
    status, frames, said = decode(stream, f"{CCSDS} --modulation oqpsk")
    assert (status, said) == (0, "48 of 48 frames valid; wrote 6,144 bytes\n")
    assert np.array_equal(frames, bits)


def test_lost_frames_are_counted_and_the_report_places_the_others(decode):
    bits, soft = sent(20)
    soft[3, 64:], soft[8:15] = noise(2048), 0
    status, frames, said = decode(np.append(noise(1000), soft), f"{CCSDS} --report r.csv --skip 10")
    assert status == 0 and np.array_equal(frames, np.delete(bits, [3, *range(8, 15)], axis=0))
    assert said.startswith("12 of 13 frames valid") and "7 more lost" in said
    report = np.genfromtxt("r.csv", int, delimiter=",", names=True)
    assert report["start"].tolist() == [1000 + 2112 * row for row in (*range(8), *range(15, 20))]
    assert np.flatnonzero(report["valid"] == 0).tolist() == [3]


@pytest.mark.parametrize("codewords", [1, 3])
@pytest.mark.parametrize("fault", ["missing", "extra", "inverted"])
def test_a_slip_or_turn_just_after_a_marker_gives_no_wrong_frame(decode, fault, codewords):
    code = rs.load_code("ccsds-c2-8176-7156") if fault == "inverted" else WIFI
    randomiser = "ccsds" if fault == "inverted" else "none"
    bits, soft = sent(4 * codewords, code, ASM_64, randomiser, codewords, noise=0.3)
    before, after = np.split(soft.ravel(), [soft.shape[1] + 66])
    after = {"missing": after[1:], "extra": np.append(1, after), "inverted": -after}[fault]
    flags = f"--marker {ASM_64} --randomiser {randomiser} --codewords {codewords}"
    _, frames, _ = decode(np.append(before, after), flags, code)
    assert np.array_equal(frames, np.delete(bits, range(codewords, 2 * codewords), axis=0))


def test_a_weak_marker_does_not_vouch_for_the_frame_before(decode):
    bits, soft = sent(6, WIFI, ASM_64, None, noise=0.3)
    soft[2, :64] = noise(64)
    _, frames, _ = decode(np.delete(soft, soft.shape[1] + 66), f"--marker {ASM_64}", WIFI)
    assert np.array_equal(frames, bits[[0, 3, 4, 5]])


@pytest.mark.parametrize(("name", "place"), [("ccsds-c2-8160-7136", 6625), ("ccsds-ar4ja-2048-1024", 1664)])
def test_a_codeword_inverted_from_a_circulant_on_gives_no_wrong_frame(decode, name, place):
    code = rs.load_code(name)
    bits, soft = sent(4, code, ASM_32, noise=0.3)
    soft.ravel()[soft.shape[1] + 32 + place :] *= -1
    _, frames, _ = decode(soft, f"--marker {ASM_32} --randomiser ccsds", code)
    assert np.array_equal(frames, bits[[0, 2, 3]])


def test_a_half_turn_between_frames_of_ar4ja_costs_none(decode):
    bits, soft = sent(4)
    soft[2:] *= -1
    assert np.array_equal(decode(soft, CCSDS)[1], bits)


def test_a_slip_spares_the_codewords_before_it_and_shows_without_a_next_marker(decode):
    bits, soft = sent(9, WIFI, ASM_64, None, 3, noise=0.3)
    stream = np.append(np.delete(soft, [66 + WIFI.n, 2 * soft.shape[1] + 66]), noise(50))
    _, frames, _ = decode(stream, f"--marker {ASM_64} --codewords 3", WIFI)
    assert np.array_equal(frames, bits[[0, 3, 4, 5]])


def test_the_whole_codewords_after_a_last_marker_are_kept(decode):
    bits, soft = sent(12, randomiser="ccsds-tc", codewords=4)
    flags = f"--marker {ASM_64} --randomiser ccsds-tc --codewords 4"
    _, frames, said = decode(soft.ravel()[:-3000], flags)
    assert np.array_equal(frames, bits[:10]) and said.startswith("10 of 10 ")


@pytest.mark.parametrize(
    ("framing", "turns", "given", "advice"),
    [
        ((ASM_64, "ccsds", 1), 0, "", CCSDS),
        ((ASM_64, None, 1), 0, "", f"--marker {ASM_64}"),
        (
            (ASM_32, "ccsds-tc", 3),
            1,
            "",
            f"--marker {ASM_32} --modulation qpsk --randomiser ccsds-tc --codewords 3",
        ),
        ((ASM_64, "ccsds", 1), 0, f"--marker {ASM_64}", "--randomiser ccsds"),
        ((ASM_64, None, 1), 0, CCSDS, "--randomiser none"),
        (("C3AA6655", "ccsds-17", 1), 0, "--marker C3AA6655 --randomiser ccsds", "--randomiser ccsds-17"),
        ((ASM_32, "ccsds", 1), 0, CCSDS, f"--marker {ASM_32}"),
        ((ASM_64, "ccsds", 1), 1, CCSDS, "--modulation qpsk"),
        ((ASM_64, "ccsds", 2), 0, CCSDS, "--codewords 2"),
        ((ASM_64, "ccsds", 1), 0, f"{CCSDS} --codewords 3", "--codewords 1"),
    ],
)
def test_the_flags_that_would_work_are_named(decode, framing, turns, given, advice):
    bits, soft = sent(12, AR4JA, *framing)
    stream = turned(np.append(noise(5000), soft), turns)
    said = decode(stream, given)[2]
    assert f"; pass {advice}\n" in said and said.count("; pass") == 1
    assert np.array_equal(decode(stream, f"{given} {advice}")[1], bits)


def test_a_long_code_shifted_by_unannounced_markers_gives_no_frame(decode):
    code = rs.load_code("ccsds-ar4ja-32768-16384")
    status, frames, said = decode(sent(5, code, ASM_32, None, noise=0.3)[1].ravel(), "", code)
    assert status == 1 and not len(frames) and f"pass --marker {ASM_32}\n" in said


def test_markers_within_the_payload_are_no_framing(decode):
    code = rs.load_code("ccsds-ar4ja-32768-16384")
    bits = code.random_bits(6, 1)
    bits[:, :32] = marked(bits[:1], ASM_32)[0, :32]
    status, frames, said = decode(2.0 * code.encode(bits) - 1, "", code)
    assert status == 0 and np.array_equal(frames, bits) and "marker" not in said


def test_a_wrong_crc_is_among_the_suspects(decode):
    status, _, said = decode(sent(3)[1].ravel(), f"{CCSDS} --crc crc16")
    assert status == 1 and "--crc" in said


def test_noise_and_another_code_are_told_apart(decode):
    status, _, said = decode(noise(50_000), CCSDS)
    assert status == 1 and "no marker" in said and "read as int8" in said
    status, _, said = decode(sent(8, WIFI)[1].ravel(), CCSDS, WRAN)
    assert status == 1 and "every 2,008 values" in said and "another code" in said


@pytest.mark.parametrize("name", ["a.s8", "a.soft", "a.f32", "a.u8", "a.txt", "a.npy", "a.bin"])
def test_encode_writes_what_decode_reads(name, capsys):
    content = np.random.default_rng(1).bytes(7 * 32 - 5)
    Path("in").write_bytes(content)
    flags = f"--marker {ASM_32} --randomiser ccsds-tc --modulation qpsk --codewords 3".split()
    assert main(["encode", WRAN.name, "in", "-o", name, *flags]) == 0
    assert "552 zeros; reldec decode --bytes 219" in capsys.readouterr().err
    if name == "a.bin":
        bits = np.unpackbits(np.frombuffer(content.ljust(9 * 32, b"\0"), np.uint8)).reshape(9, -1)
        expected = marked(WRAN.encode(bits).reshape(3, -1), ASM_32, "ccsds-tc")
        assert Path(name).read_bytes() == np.packbits(expected).tobytes()
        flags += ["--format", "packed"]
    assert main(["decode", WRAN.name, name, "-o", "out", "--bytes", "219", *flags]) == 0
    assert Path("out").read_bytes() == content


@pytest.mark.parametrize(
    "lead", [[], np.zeros(70_000), np.resize([1, -1], 70_000)], ids=["frames", "silence", "idle"]
)
@pytest.mark.parametrize("dtype", ["i1", "<f4"])
def test_a_pipe_needs_no_format(dtype, lead, monkeypatch):
    bits, soft = sent(4)
    soft = np.append(lead, soft)
    pipe = io.BufferedReader(io.BytesIO((30 * soft).astype(dtype).tobytes()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
    assert main(["decode", AR4JA.name, "-o", "out", *CCSDS.split()]) == 0
    assert Path("out").read_bytes() == np.packbits(bits).tobytes()


def test_small_pieces_give_each_frame_with_the_next_or_after_a_burst():
    bits, soft = sent(6)
    framing = Framing(ASM_64, "bpsk", "ccsds", 1)
    decoding = MarkedDecoding(rs.Decoder.fast(AR4JA), framing, calibrate=True, are_bits=False, skipped=0)
    found, counts = [], []
    for piece in np.append(soft, noise(2 * 2112)).reshape(-1, 2112):
        found += [each.bits for part in np.split(piece, 4) for each in decoding.push(part)]
        counts.append(decoding.valid_frames)
    assert counts == [0, 1, 2, 3, 4, 5, 5, 6] and np.array_equal(np.vstack(found), bits)
    assert decoding.advice is None


@pytest.mark.parametrize("command", ["encode", "decode"])
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--randomiser ccsds", "--randomiser needs --marker"),
        ("--marker xyz", "hex digits"),
        (f"{CCSDS} --codewords 0", "from 1 to 64"),
    ],
)
def test_bad_flags_are_refused(command, flags, cause, capsys):
    Path("in").write_bytes(bytes(64))
    assert main([command, WRAN.name, "in", "-o", "out", *flags.split()]) == 1
    assert cause in capsys.readouterr().err and not Path("out").exists()
