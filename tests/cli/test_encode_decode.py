import io
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support.simulation import RELDEC

import reldec_sdr as rs
from reldec_sdr.cli.main import main

WIFI = rs.load_code("wifi-648-324")
RNG = np.random.default_rng(0)
BITS = WIFI.random_bits(20, RNG)
DATA = np.packbits(BITS).tobytes()
SOFT = (2.0 * WIFI.encode(BITS) - 1 + RNG.normal(0, 0.6, (20, 648))).astype(np.float32)


@pytest.fixture
def reldec(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.bin").write_bytes(DATA)
    SOFT.tofile("soft.f32")

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr().err

    return run


def test_encode_packs_the_highest_bit_first(reldec):
    assert reldec("encode wifi-648-324 in.bin --output sent.bin") == "encoded 20 frames into 1,620 bytes\n"
    assert Path("sent.bin").read_bytes() == np.packbits(WIFI.encode(BITS)).tobytes()


@pytest.mark.parametrize(
    ("name", "save", "flags"),
    [
        ("a.dat", lambda name: (SOFT / 500).tofile(name), ""),
        ("a.dat", lambda name: (30 * SOFT).clip(-128, 127).astype(np.int8).tofile(name), "--format int8"),
        ("a.u8", lambda name: (128 + 30 * SOFT).clip(0, 255).astype(np.uint8).tofile(name), ""),
        ("a.npy", lambda name: np.save(name, -SOFT), "--positive-bit 0 --decoder reldec"),
        ("a.txt", lambda name: np.savetxt(name, 40 * SOFT), "--decoder layered"),
        ("a.f32", lambda name: np.r_[SOFT[0, :5], SOFT.ravel()].tofile(name), "--skip 5"),
    ],
)
def test_decode_takes_any_type_and_scale(name, save, flags, reldec):
    save(name)
    assert (
        reldec(f"decode wifi-648-324 {flags} {name} -o out.bin") == "20 of 20 frames valid; wrote 810 bytes\n"
    )
    assert Path("out.bin").read_bytes() == DATA


@pytest.mark.parametrize(
    ("code", "sent", "flags"),
    [
        ("wifi-648-324", "sent.npy", ""),
        ("ab-500", "sent.txt", "--crc crc16"),
        ("ab-500", "sent.bin", "--format packed"),
        ("nr-bg2-z3-punctured", "sent.i8", ""),
        ("nr-transport-block-3000-1000", "sent.f32", "--modulation-order 4 --rv 3"),
    ],
)
def test_a_file_of_any_length_comes_back_whole(code, sent, flags, reldec):
    Path("in.bin").write_bytes(content := bytes(200) + DATA[:503])
    assert "--bytes 703 takes them off" in reldec(f"encode {code} in.bin -o {sent} {flags}")
    assert "warning" not in reldec(f"decode {code} {sent} -o out.bin --bytes 703 {flags}")
    assert Path("out.bin").read_bytes() == content


def test_bad_frames_and_a_part_frame_are_reported(reldec):
    soft = SOFT.copy()
    soft[3], soft[4] = RNG.normal(size=648), 0
    soft.ravel()[:-48].tofile("soft.f32")
    said = reldec("decode wifi-648-324 soft.f32 -o out.npy --report frames.csv --drop-invalid")
    assert "the last 600 are left out" in said and "17 of 19 frames valid" in said
    assert np.array_equal(np.load("out.npy"), np.delete(BITS, [3, 4, 19], axis=0))
    frames, valid, _ = np.loadtxt("frames.csv", delimiter=",", skiprows=1).T
    assert frames[valid == 0].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("lost", "sign", "flags"), [(1, 1, "--skip 647"), (200, -1, "--skip 448 --positive-bit 0")]
)
def test_a_file_that_is_out_of_step_gets_the_flags_that_mend_it(lost, sign, flags, reldec, capsys):
    (sign * SOFT.ravel()[lost:]).tofile("soft.f32")
    main(["decode", "wifi-648-324", "soft.f32", "-o", "wrong.bin"])
    assert f"out of step, so even valid frames are wrong; pass {flags}\n" in capsys.readouterr().err
    assert "warning" not in reldec(f"decode wifi-648-324 soft.f32 -o out.bin {flags}")
    assert Path("out.bin").read_bytes() == np.packbits(BITS[1:]).tobytes()


def test_a_better_skip_still_leaves_out_a_long_heading(reldec):
    np.r_[np.zeros(1000, np.float32), SOFT.ravel()].tofile("soft.f32")
    assert "pass --skip 1000\n" in reldec("decode wifi-648-324 soft.f32 -o out.bin --skip 900", 1)


def test_the_wrong_sign_is_named_or_else_mentioned(reldec):
    assert "pass --positive-bit 1" in reldec("decode wifi-648-324 soft.f32 -o out.bin --positive-bit 0", 1)
    reldec("encode ccsds-tc-128-64 in.bin -o even.f32")
    assert "decodes with either sign" in reldec("decode ccsds-tc-128-64 even.f32 -o even.bin")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode wifi-648-324 missing.f32 -o out.bin", "cannot read missing.f32"),
        ("decode wifi-648-324 in.bin -o out.bin", "packed for the bits that reldec encode writes"),
        ("decode wifi-648-324 soft.f32 -o in.bin", "already exists"),
        ("decode wifi-648-324 in.bin -o out.bin --format unpacked", "other than 0 and 1"),
        ("decode dvb-s2-short-1-2 soft.f32 -o in.bin --force", "has 12,960 values"),
        ("decode wifi-648-324 soft.f32 -o out.bin --decoder fast,auto", "choose one decoder"),
        ("decode wifi-648-324 soft.f32 -o out.bin --report out.bin", "a file of its own"),
        ("decode wifi-648-324 soft.f32 --output-format npy", "cannot go into a pipe"),
        ("encode wifi-648-324 /dev/null -o out.bin", "the input is empty"),
        ("encode wifi-648-324 in.bin -o out.bin --input-format unpacked", "not a bit"),
        ("encode nr-transport-block-600-300 in.bin -o out.bin --punctured 1", "does not apply"),
    ],
)
def test_bad_input_gets_one_line_and_touches_no_file(line, message, reldec):
    (said,) = reldec(line, 1).splitlines()
    assert message in said
    assert (
        sorted(map(str, Path().iterdir())) == ["in.bin", "soft.f32"] and Path("in.bin").read_bytes() == DATA
    )


def test_a_pipe_is_decoded_as_it_comes_and_ctrl_c_keeps_the_report(tmp_path):
    command = [*RELDEC, "decode", "wifi-648-324", "--report", tmp_path / "frames.csv"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        for pair in range(2):
            process.stdin.write(SOFT[2 * pair : 2 * pair + 2].tobytes())
            process.stdin.flush()
            assert process.stdout.read(81) == DATA[81 * pair : 81 * pair + 81]
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert process.stderr.read().decode().splitlines() == [
            "4 of 4 frames valid; wrote 162 bytes",
            "reldec: interrupted",
        ]
    assert len((tmp_path / "frames.csv").read_text().splitlines()) == 5


def test_frames_before_a_fault_in_a_pipe_are_kept(reldec, monkeypatch):
    monkeypatch.setattr("reldec_sdr.storage.values.text._PIECE_BYTES", 1000)
    np.savetxt(content := io.BytesIO(), SOFT[:2])
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(content.getvalue() + b" " * 1000 + b"oops"))
    )
    assert "cannot read the pipe: line 3 has 'oops'" in reldec("decode wifi-648-324 -o out.bin", 1)
    assert Path("out.bin").read_bytes() == DATA[:81]


def test_a_terminal_gets_a_bar(reldec, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "%|" in reldec("decode wifi-648-324 soft.f32 -o out.bin")
    assert reldec("decode wifi-648-324 soft.f32 -o out.bin --force --quiet") == ""


def test_memory_does_not_grow_with_the_file(reldec):
    peaks = []
    for repeats in (250, 1000):
        Path("long.f32").write_bytes(SOFT.tobytes() * repeats)
        tracemalloc.start()
        reldec("decode wifi-648-324 long.f32 -o /dev/null --threads 1")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_ft8_off_the_air(reldec, shared_data):
    folder = shared_data / "ft8"
    flags = "--positive-bit 0 --crc ft8 --drop-invalid -o out.npy"
    reldec(f"decode {folder}/ft8_174_91.alist {folder}/candidates_llr.f32 {flags}")
    frames, bits = np.load("out.npy").shape
    assert frames >= 244 and bits == 77
