"""The examples built on sync words, compiled by grcc and run."""

import json
import os
import shutil

import numpy as np
import pytest
import yaml
from gnuradio import blocks, channels, digital
from support import companion, warm_python
from support.flowgraphs import run, source
from support.marked_frames import ASM_32, ASM_64, MOVE_II, marked

import reldec_sdr as rs
from reldec_sdr.resources import FLOWGRAPHS, GRC_BLOCKS

AR4JA, C2 = "ccsds-ar4ja-2048-1024", "ccsds-c2-8160-7136"

WATCH_MODEM = """
import time
import numpy as np
from gnuradio import blocks
from PyQt5 import Qt
from stock_modem_qpsk import stock_modem_qpsk

application, top = Qt.QApplication([]), stock_modem_qpsk()
sinks = {"sent": blocks.vector_sink_b(), "decoded": blocks.vector_sink_b()}
top.connect(top.throttle, sinks["sent"])
top.connect(top.decoder, sinks["decoded"])
top.start()
for phase in (90, 180, 270, 0):
    enough = top.decoder.frames + 60
    while top.decoder.frames < enough:
        application.processEvents()
        time.sleep(0.02)
    top.set_phase(phase)
top.stop()
top.wait()
np.savez("bits.npz", **{name: np.array(sink.data(), np.uint8) for name, sink in sinks.items()})
"""


def python(folder, *arguments, status=0):
    done = warm_python.run(arguments, folder, os.environ | {"GRC_BLOCKS_PATH": str(GRC_BLOCKS)})
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def swapped_receiver(folder, name, enable, disable):
    """The receiver after the edits that its comments ask for."""
    graph = yaml.safe_load((FLOWGRAPHS / "ccsds_receiver.grc").read_text())
    graph["options"]["parameters"]["id"] = name
    for block in graph["blocks"]:
        if block["name"] == enable or disable(block):
            block["states"]["state"] = "enabled" if block["name"] == enable else "disabled"
    (folder / f"{name}.grc").write_text(yaml.safe_dump(graph))
    return folder / f"{name}.grc"


def is_before_deframer(block):
    return block["id"] not in ("parameter", "import", "snippet") and block["name"] not in (
        "code",
        "deframer",
        "decoder",
        "bytes_sink",
    )


@pytest.fixture
def folder(tmp_path, home):
    scripts = home / "sync_word_scripts"
    if not scripts.exists():
        scripts.mkdir()
        graphs = [
            *(FLOWGRAPHS / f"{name}.grc" for name in ("stock_modem_qpsk", "ccsds_receiver")),
            swapped_receiver(scripts, "from_raw", "source_raw", lambda block: block["name"] == "source"),
            swapped_receiver(scripts, "from_soft", "source_soft", is_before_deframer),
        ]
        python(scripts, companion.__file__, "-o", scripts, *graphs)
    return shutil.copytree(scripts, tmp_path, dirs_exist_ok=True)


def transmit(code, marker, randomiser, modulation, sps, ebn0_db, count, offset=1e-4):
    """Transfer frames, and their samples from GNU Radio's modulator and channel, after a spell of noise."""
    code = rs.load_code(code)
    bits = code.random_bits(count, 5)
    points, width = ([-1, 1], 1) if modulation == "bpsk" else ([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j], 2)
    constellation = digital.constellation_calcdist(points, [], len(points), 1).base()
    on_air = np.packbits(np.append(marked(code.encode(bits), marker, randomiser), bits[0, :256]))
    modulator = digital.generic_mod(constellation, False, sps, False, 0.35)
    clean = np.array(run(source(on_air), modulator, blocks.vector_sink_c()).data())
    if modulation == "oqpsk":
        clean = clean.real + 1j * np.roll(clean.imag, sps // 2)
    noise = np.sqrt(np.mean(abs(clean) ** 2) * sps / (width * code.rate * 10 ** (ebn0_db / 10)))
    channel = channels.channel_model(noise, offset, 1.00003, [np.exp(2j)], 1)
    samples = run(source(np.append(np.zeros(3000), clean)), channel, blocks.vector_sink_c()).data()
    return np.packbits(bits, axis=1), np.array(samples, np.complex64)


def record(folder, samples, datatype="cf32_le"):
    samples.tofile(folder / "telemetry.sigmf-data")
    metadata = {"global": {"core:datatype": datatype, "core:version": "1.0.0"}, "captures": []}
    (folder / "telemetry.sigmf-meta").write_text(json.dumps(metadata))


def assert_received(folder, frames, may_miss):
    """All in order and nothing else, but for the first few, during which the loops settle."""
    written = np.fromfile(folder / "frames.bin", np.uint8).reshape(-1, frames.shape[1]).tolist()
    sent = frames.tolist()
    assert written == [frame for frame in sent[:may_miss] if frame in written] + sent[may_miss:]


def test_the_stock_modem_carries_frames_through_every_phase(folder):
    assert ":error:" not in python(folder, "-c", WATCH_MODEM)
    with np.load(folder / "bits.npz") as bits:
        sent, decoded = (bits[name][: len(bits[name]) // 648 * 648].reshape(-1, 648) for name in bits)
    numbers = {row.tobytes(): number for number, row in enumerate(sent)}
    right = [numbers[row.tobytes()] for row in decoded if row.tobytes() in numbers]
    assert len(right) > 230 and right == sorted(set(right)) and right[-1] < len(right) + 10


@pytest.mark.parametrize(
    ("code", "marker", "randomiser", "modulation", "sps", "ebn0_db", "count", "flags"),
    [
        (AR4JA, ASM_64, "ccsds", "bpsk", 4, 3, 20, []),
        (AR4JA, MOVE_II, None, "bpsk", 2, 3, 20, [f"--marker={MOVE_II}", "--randomiser=none"]),
        (AR4JA, ASM_64, "ccsds", "oqpsk", 4, 4, 30, []),
        (C2, ASM_32, "ccsds-17", "qpsk", 3, 5, 12, [f"--code-name={C2}", "--randomiser=ccsds-17"]),
    ],
)
def test_the_ccsds_receiver_writes_transfer_frames(
    folder, code, marker, randomiser, modulation, sps, ebn0_db, count, flags
):
    frames, samples = transmit(code, marker, randomiser, modulation, sps, ebn0_db, count)
    record(folder, samples)
    output = python(
        folder, "ccsds_receiver.py", f"--modulation={modulation}", f"--samples-per-symbol={sps}", *flags
    )
    assert f"transfer frames of {frames.shape[1]} bytes" in output
    assert_received(folder, frames, may_miss=count // 4)


@pytest.mark.parametrize(
    ("flags", "count"),
    [
        ("", 64),
        ("--modulation=oqpsk --samples-per-symbol=2.5 --frequency-offset=0.1 --codewords=3", 63),
        (f"--modulation=qpsk --code-name={C2} --randomiser=ccsds-tc", 16),
    ],
)
def test_without_a_recording_the_receiver_gets_a_made_up_pass(folder, flags, count):
    (folder / "frames.bin").write_text("made up before")
    output = python(folder, "ccsds_receiver.py", *flags.split())
    assert "made-up pass" in output and f"Wrote {count} transfer frames" in output
    frames = np.fromfile(folder / "frames.bin", np.uint8).reshape(count, -1)
    assert {frame[:8].tobytes() for frame in frames} == {b"made up "}


def test_made_up_frames_never_replace_real_ones(folder):
    (folder / "frames.bin").write_text("precious")
    (line,) = python(folder, "ccsds_receiver.py", status=1).splitlines()
    assert "no telemetry.sigmf-meta" in line and (folder / "frames.bin").read_text() == "precious"


def test_the_recording_may_be_faint_mirrored_and_off_centre_and_a_wrong_setting_is_named(folder):
    frames, samples = transmit(AR4JA, ASM_64, "ccsds", "qpsk", 4, 6, 20, offset=0.1)
    record(
        folder,
        np.append(np.zeros(2000), np.round(8 * samples.conj().view(np.float32))).astype("<i2"),
        "ci16_le",
    )
    command = ["ccsds_receiver.py", "--modulation=qpsk", "--frequency-offset=-0.1001"]
    python(folder, *command)
    assert_received(folder, frames, may_miss=4)
    assert "Check the randomiser" in python(folder, *command, "--randomiser=none", status=1)
    assert "No frame was found" in python(folder, *command[:2], status=1)


def test_raw_samples_and_soft_symbols_need_only_the_swap_that_is_described(folder):
    frames, samples = transmit(AR4JA, ASM_64, "ccsds", "bpsk", 4, 5, 12)
    samples.tofile(folder / "take.cf32")
    (line,) = python(folder, "ccsds_receiver.py", "--recording=take.cf32", status=1).splitlines()
    assert "take.cf32" in line and "File Source" in " ".join(
        python(folder, "ccsds_receiver.py", "--help").split()
    )
    python(folder, "from_raw.py", "--recording=take.cf32")
    assert_received(folder, frames, may_miss=3)
    words = rs.load_code(AR4JA).encode(np.unpackbits(frames, axis=1))
    (100 * marked(words, ASM_64, "ccsds").astype("<f4") - 50).tofile(folder / "take.f32")
    python(folder, "from_soft.py", "--recording=take.f32")
    assert_received(folder, frames, may_miss=0)


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--recording=absent", "no such file"),
        ("--marker=xyz", "hex digits"),
        ("--modulation=8psk", "bpsk, qpsk, oqpsk"),
        ("--code-name=ccsds-c2", "did you mean"),
    ],
)
def test_a_bad_argument_gets_one_line_and_spares_the_output_file(folder, flag, cause):
    record(folder, np.zeros(100, np.complex64))
    (folder / "frames.bin").write_text("precious")
    (line,) = python(folder, "ccsds_receiver.py", flag, status=1).splitlines()
    assert line.startswith("error: ") and cause in line
    assert (folder / "frames.bin").read_text() == "precious"
