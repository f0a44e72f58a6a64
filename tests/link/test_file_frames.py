import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import reldec_sdr as rs
from reldec_sdr.link.file_frames import FileAssembler, FileSplitter

WRAN = rs.load_code("wran-384-256")
A, B, C = (np.random.default_rng(seed).bytes(size) for seed, size in enumerate([5000, 5000, 7000]))


def frames_of(content, version=2, code=WRAN):
    splitter = FileSplitter(code, content, version)
    return splitter.frames(np.arange(len(splitter)))


def assemble(*parts, code=WRAN):
    return FileAssembler(code).add(np.vstack(parts))


def in_turn(*streams):
    count = min(map(len, streams))
    return np.stack([stream[:count] for stream in streams], 1).reshape(-1, streams[0].shape[1])


@pytest.mark.parametrize(("version", "word"), [(1, b"first"), (2, b"second")])
def test_each_version_is_read_and_written_as_released(version, word):
    stored = bytes.fromhex((Path(__file__).parent / "data" / f"file-frames-{version}.hex").read_text())
    frames = np.unpackbits(np.frombuffer(stored, np.uint8)).reshape(-1, WRAN.k)
    content = b"Sent in the %s format.\n" % word
    assert assemble(frames) == content
    assert np.array_equal(frames_of(content, version), frames)


@pytest.mark.parametrize("versions", [(2, 2), (1, 2), (2, 1), (1, 1)])
@pytest.mark.parametrize("name", ["wran-384-256", "ccsds-tc-128-64"])
@pytest.mark.parametrize("other", [A[:900], C[:1400]], ids=["as long", "longer"])
def test_one_pass_arrives_among_another_files_frames(versions, name, other):
    code, wanted = rs.load_code(name), B[:900]
    a, b = frames_of(other, versions[0], code), frames_of(wanted, versions[1], code)
    half = len(b) // 2
    for parts in [
        (a[:half], b),
        (a[half:], b),
        (b[:half], a[5:6], b[half:]),
        (b[:half], a[:1], a[half : half + 2], b[half:]),
        (in_turn(b, np.tile(a[20:], (3, 1))),),
    ]:
        assert assemble(*parts, code=code) == wanted


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_senders_take_turns_on_a_lossy_channel(version, seed):
    rng = np.random.default_rng(seed)
    streams = [np.tile(frames_of(content, version), (12, 1)) for content in (A, B, C)]
    frames = in_turn(*(stream[rng.integers(200) * (seed > 0) :] for stream in streams))
    assert assemble(frames[rng.random(len(frames)) > 0.1]) in (A, B, C)


def test_marked_frames_arrive_in_any_order_among_many_files():
    rng = np.random.default_rng(0)
    others = [frames_of(rng.bytes(5000), 1 + index % 2)[1:] for index in range(30)]
    assert assemble(rng.permutation(np.vstack([frames_of(B), *others]))) == B


def test_a_mixture_is_never_taken_for_a_file():
    a, b = frames_of(A, 1), frames_of(B, 1)
    assert assemble(a[:100], b[100:], a[:100], b[100:]) is None


def test_the_counts_are_those_of_the_fullest_file():
    assembler, damaged = FileAssembler(WRAN), frames_of(B)[: WRAN.k].copy()
    damaged[np.arange(len(damaged)), np.arange(len(damaged)) + 55] ^= 1
    assert assembler.add(np.vstack([frames_of(A)[:150], damaged, frames_of(C)[:9]])) is None
    assert (assembler.received, assembler.expected, assembler.bad_frames) == (150, 201, len(damaged))


def test_a_newer_version_is_named_and_does_not_stop_another_file(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("reldec_sdr.link.file_frames.VERSION", 3)
        newer = frames_of(A, 3)
    assembler = FileAssembler(WRAN)
    assert assembler.add(newer) is None and assembler.newer_version == 3
    assert assembler.add(frames_of(B)) == B


@pytest.mark.parametrize("version", [1, 2])
def test_memory_is_bounded_among_endless_other_files(version, monkeypatch):
    monkeypatch.setattr("reldec_sdr.link.file_frames._MAX_HELD_BYTES", 200_000)
    monkeypatch.setattr("reldec_sdr.link.rivals._MAX_HELD_BYTES", 100_000)
    rng, assembler, wanted = np.random.default_rng(0), FileAssembler(WRAN), frames_of(B)
    others = [frames_of(rng.bytes(1000), version)[1:] for _ in range(len(wanted) - 1)]
    tracemalloc.start()
    for frame, other in zip(wanted, others, strict=False):
        assert assembler.add(np.vstack([frame, other])) is None
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600_000
    assert assembler.add(wanted[-1:]) == B


def test_the_earlier_import_path_works():
    pytest.importorskip("gnuradio")
    from reldec_sdr.blocks import file_format

    assert (file_format.FileAssembler, file_format.FileSplitter) == (FileAssembler, FileSplitter)
