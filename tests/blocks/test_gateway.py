"""The two ctypes shortcuts are in use and right on this system, and their switch turns them off."""

import threading
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from support.flowgraphs import WRAN, noisy_frames, run, running, source, wait_until

from reldec_sdr import blocks
from reldec_sdr.blocks.gateway import tag_loop
from reldec_sdr.blocks.gateway.base import WORK_DONE, Block, signature
from reldec_sdr.blocks.gateway.bulk_tags import BulkTagger
from reldec_sdr.cli.main import main


@pytest.fixture(params=[True, False], ids=["shortcuts", "plain"])
def shortcuts(request, monkeypatch):
    monkeypatch.setenv("RELDEC_NO_CTYPES", "" if request.param else "1")
    return request.param


class tagging_source(Block):
    """Tags every third item, in calls of 100 tags a key."""

    def __init__(self, flags, numbers):
        super().__init__(None, signature([np.uint8]))
        self._calls = list(zip(flags.reshape(-1, 100), numbers.reshape(-1, 100), strict=True))
        self._tagger = BulkTagger(self, [pmt.intern("flag"), pmt.intern("number")])
        self.set_output_multiple(300)

    def stream(self, inputs, outputs):
        if not self._calls:
            return WORK_DONE
        values = self._calls.pop(0)
        self._tagger.write(values, np.uint64(self.nitems_written(0) + 3 * np.arange(len(values[0]))))
        return 300


def test_bulk_tags_take_the_chosen_path_and_arrive_whole(shortcuts, monkeypatch):
    calls, loop = [], tag_loop.add_tags
    monkeypatch.setattr(tag_loop, "add_tags", lambda *arguments: calls.append(loop(*arguments)))
    monkeypatch.setattr("reldec_sdr.blocks.gateway.bulk_tags._MAX_KEPT_TAGS", 150)
    rng = np.random.default_rng(0)
    flags, numbers = rng.random(1000) < 0.5, rng.integers(-200, 200, 1000)
    sink = run(tagging_source(flags, numbers), stock.vector_sink_b())
    found = [(each.offset, str(each.key), str(each.value), str(each.srcid)) for each in sink.tags()]
    expected = [(3 * row, "flag", "#t" if flag else "#f", "#f") for row, flag in enumerate(flags)]
    expected += [(3 * row, "number", str(number), "#f") for row, number in enumerate(numbers)]
    assert sorted(found) == sorted(expected)
    assert len(calls) == (10 if shortcuts else 0)


class state_watcher(Block):
    """Leaves a token in each interpreter state that it runs in, where it lives as long as that state."""

    def __init__(self):
        super().__init__(signature([np.uint8]), None)
        self.calls, self.tokens, self._local = 0, [], threading.local()

    def stream(self, inputs, outputs):
        if not hasattr(self._local, "token"):
            self._local.token = set()
            self.tokens.append(weakref.ref(self._local.token))
        self.calls += 1
        self.consume_each(len(inputs[0]))
        return 0


def test_a_thread_keeps_one_state_from_start_to_stop_and_frees_it(shortcuts):
    graph, watcher = gr.top_block(), state_watcher()
    graph.connect(stock.null_source(1), watcher)
    with running(graph):
        for _ in range(3):
            wait_until(lambda goal=watcher.calls + 20: watcher.calls > goal)
            graph.lock()
            graph.unlock()
        wait_until(lambda goal=watcher.calls + 20: watcher.calls > goal)
    assert len(watcher.tokens) == (4 if shortcuts else watcher.calls)
    assert not any(token() is not None for token in watcher.tokens)


def test_the_doctor_says_which_path_is_taken(shortcuts, capsys):
    main(["doctor"])
    assert ("tags written directly" if shortcuts else "unset RELDEC_NO_CTYPES") in capsys.readouterr().out


def test_blocks_work_and_log_without_a_logger_of_their_own(monkeypatch, capfd):
    # As in GNU Radio before 3.10.5.
    monkeypatch.delattr(gr.block_gateway, "logger", raising=False)
    bits, soft = noisy_frames(3)
    sink = run(source(soft), blocks.reldec_decoder(WRAN), stock.vector_sink_b())
    assert np.array_equal(sink.data(), bits.ravel())
    run(source(np.full(WRAN.k, 7, np.uint8)), blocks.ldpc_encoder(WRAN), stock.null_sink(1))
    assert "ldpc_encoder :error: stopping: got the byte 7" in "".join(capfd.readouterr())
