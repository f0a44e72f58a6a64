import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from support.flowgraphs import WRAN, run, running, source, wait_until

import reldec_sdr as rs
from reldec_sdr import blocks

CONTENT = np.random.default_rng(0).bytes(500)


def frames_of(content, folder, code=WRAN, repeats=1):
    (folder / "sent").write_bytes(content)
    sink = run(blocks.file_frame_source(code, folder / "sent", repeats), stock.vector_sink_b())
    return np.uint8(sink.data()).reshape(-1, code.k)


def receive(frames, folder, code=WRAN):
    sink = run(source(np.append(frames, np.uint8(1))), blocks.file_frame_sink(code, folder / "got"))
    assert sink.complete == (folder / "got").exists()
    return (folder / "got").read_bytes() if sink.complete else None


@pytest.mark.parametrize("name", ["wran-384-256", "nr-bg2-z10", "ccsds-tc-128-64"])
def test_a_second_pass_fills_the_gaps_in_any_order(name, tmp_path):
    frames = frames_of(CONTENT, tmp_path, code := rs.load_code(name), repeats=2)
    frames[[0, 3, 7], 30] ^= 1
    assert receive(np.random.default_rng(0).permutation(frames), tmp_path, code) == CONTENT


def test_a_file_with_a_gap_is_reported_and_not_written(tmp_path, capfd):
    frames = frames_of(CONTENT, tmp_path)
    frames[5, 100] ^= 1
    assert receive(frames, tmp_path) is None
    assert "20 of 21 frames arrived, and 1 failed" in "".join(capfd.readouterr())


def test_two_files_are_never_mixed(tmp_path):
    old, new = frames_of(CONTENT, tmp_path), frames_of(CONTENT[::-1], tmp_path, repeats=2)
    assert receive(np.vstack([old[:10], new[10:]]), tmp_path) == CONTENT[::-1]


def test_bad_paths_are_refused_before_the_graph_runs(tmp_path):
    (tmp_path / "kept").write_text("precious")
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(2**28 + 1)
    for make, name, cause in [
        (blocks.file_frame_source, "absent", "No such file"),
        (blocks.file_frame_source, ".", "not a file"),
        (blocks.file_frame_source, "huge", "over the limit"),
        (blocks.file_frame_sink, "kept", "already exists"),
        (blocks.file_frame_sink, "absent/file", "does not exist"),
    ]:
        with pytest.raises(ValueError, match=cause):
            make(WRAN, tmp_path / name)


@pytest.mark.parametrize("version", [1, 2])
def test_the_source_sends_either_version(version, tmp_path):
    (tmp_path / "sent").write_bytes(CONTENT)
    sink = run(blocks.file_frame_source(WRAN, tmp_path / "sent", version=version), stock.vector_sink_b())
    frames = np.uint8(sink.data()).reshape(-1, WRAN.k)
    assert np.packbits(frames[0])[3] == version
    assert receive(frames, tmp_path) == CONTENT


def test_a_lock_is_no_failure(tmp_path, capfd):
    frames, graph = frames_of(CONTENT, tmp_path), gr.top_block()
    sender, sink = source(frames[:8], repeat=True), blocks.file_frame_sink(WRAN, tmp_path / "got")
    graph.connect(sender, sink)
    with running(graph):
        wait_until(lambda: sink.frames > 8)
        graph.lock()
        graph.unlock()
        assert "not written" not in "".join(capfd.readouterr())
    sink.release()
    assert "".join(capfd.readouterr()).count("8 of 21 frames arrived") == 1


def test_a_file_arrives_across_a_lock(tmp_path, capfd):
    frames, graph = frames_of(CONTENT, tmp_path), gr.top_block()
    sink = blocks.file_frame_sink(WRAN, tmp_path / "got")
    graph.connect(first := source(frames[:8], repeat=True), sink)
    with running(graph):
        wait_until(lambda: sink.frames > 8)
        graph.lock()
        graph.disconnect(first, sink)
        graph.connect(source(frames[8:], repeat=True), sink)
        graph.unlock()
        wait_until(lambda: sink.complete)
    sink.release()
    assert (tmp_path / "got").read_bytes() == CONTENT
    assert "not written" not in "".join(capfd.readouterr())


def test_a_stopped_program_reports_its_missing_file_as_it_exits(tmp_path):
    script = """
from gnuradio import blocks, gr
from reldec_sdr.blocks import file_frame_sink
graph = gr.top_block()
graph.connect(blocks.null_source(1), file_frame_sink("wran-384-256", "got"))
graph.start(), graph.stop(), graph.wait()
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0
    assert (result.stdout + result.stderr).count("got was not written") == 1


def test_a_name_that_is_not_utf_8_can_be_logged(tmp_path, capfd):
    frames = frames_of(CONTENT, tmp_path)
    sink = run(source(frames), blocks.file_frame_sink(WRAN, tmp_path / "caf\udce9 {0}"))
    assert sink.complete and sink.error is None
    assert "caf\\udce9 {0}" in "".join(capfd.readouterr())
