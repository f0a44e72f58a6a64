import errno
import os
import resource
from contextlib import contextmanager

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from support.flowgraphs import run, running, source, wait_until
from support.wav_files import auxi, wav

from reldec_sdr import blocks

SAMPLES = np.random.default_rng(0).standard_normal(2000, np.float32).view(np.complex64)


def replay(path):
    return np.complex64(run(blocks.sigmf_source(path), stock.vector_sink_c()).data())


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_recording_replays_and_is_not_replaced_unasked(tmp_path):
    assert run(source(SAMPLES), blocks.sigmf_sink(tmp_path / "take", 2e6, 433e6)).error is None
    player = blocks.sigmf_source(tmp_path / "take.sigmf-meta", repeat=True)
    assert player.sample_rate == 2e6
    assert np.array_equal(run(player, stock.head(8, 2000), stock.vector_sink_c()).data(), np.tile(SAMPLES, 2))
    with pytest.raises(ValueError, match="already exists"):
        blocks.sigmf_sink(tmp_path / "take", 2e6)


def test_a_wav_file_replays_past_its_wrong_length_and_repeats(tmp_path):
    (tmp_path / "take.wav").write_bytes(wav(SAMPLES.tobytes(), 32, 3, size=0, before=auxi(741_500_000)))
    player = blocks.sigmf_source(tmp_path / "take.wav", repeat=True)
    assert (player.sample_rate, player.frequency) == (2.4e6, 741.5e6)
    assert np.array_equal(run(player, stock.head(8, 3000), stock.vector_sink_c()).data(), np.tile(SAMPLES, 3))


def test_an_empty_recording_ends_even_on_repeat(tmp_path):
    run(source(SAMPLES[:0]), blocks.sigmf_sink(tmp_path / "take", 2e6))
    assert not run(blocks.sigmf_source(tmp_path / "take", repeat=True), stock.vector_sink_c()).data()


def test_a_full_disk_ends_an_endless_graph_with_a_shorter_recording(tmp_path, capfd):
    # The limit must leave room for GNU Radio's buffers, which some systems back with files.
    kept, graph, radio = 2**22, gr.top_block(), source(SAMPLES, repeat=True)
    graph.connect(radio, stock.null_sink(8))
    with room_for(8 * kept + 3):
        sink = run(radio, blocks.sigmf_sink(tmp_path / "take", 2e6), graph=graph)
    assert isinstance(sink.error, OSError)
    assert "".join(capfd.readouterr()).count(f"ends after {kept} samples") == 1
    recorded = np.fromfile(tmp_path / "take.sigmf-data", np.uint8)
    assert np.array_equal(recorded, np.resize(SAMPLES, kept).view(np.uint8))
    assert blocks.sigmf_source(tmp_path / "take").sample_rate == 2e6


@pytest.mark.parametrize(("good_calls", "cause"), [(0, "cannot make the recording"), (1, "may be lost")])
def test_a_disk_that_fails_at_the_start_or_the_end_is_an_error(good_calls, cause, tmp_path, monkeypatch):
    calls = []

    def fsync(_):
        calls.append(None)
        if len(calls) > good_calls:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    sink = run(source(SAMPLES, repeat=not good_calls), blocks.sigmf_sink(tmp_path / "take", 2e6))
    assert cause in str(sink.error) and "No space left" in str(sink.error)


def test_a_recording_goes_on_after_a_lock(tmp_path):
    graph, sink, data = (
        gr.top_block(),
        blocks.sigmf_sink(tmp_path / "take", 2e6),
        tmp_path / "take.sigmf-data",
    )
    graph.connect(source(SAMPLES, repeat=True), stock.throttle(8, 1e5), sink)
    with running(graph):
        wait_until(lambda: data.exists() and data.stat().st_size)
        graph.lock()
        size = data.stat().st_size
        graph.unlock()
        wait_until(lambda: data.stat().st_size > size + 100_000)
    assert sink.error is None
    assert np.array_equal(replay(tmp_path / "take")[:100], SAMPLES[:100])
