import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from support.flowgraphs import WRAN, post, run, running, source, tag, wait_until
from support.interference import WIFI, Air, clicks, share_of_hits

import reldec_sdr as rs
from reldec_sdr import blocks

FRAME = rs.FrameFormat(WIFI)


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("bpsk", 3), ("8psk", 5), ("16qam", 6.5), ("64qam", 10)])
def test_the_demapper_alone_learns_from_the_frames_that_decode(modulation, ebn0_db):
    frame = rs.FrameFormat(WIFI, modulation)

    def on_data_alone(shape, rng):
        return clicks(shape, rng) * np.isin(np.arange(shape[1]), frame.data_positions)

    air, demapper = (
        Air.make(frame, 200, ebn0_db, on_data_alone),
        blocks.pilot_demapper(frame, table="shipped"),
    )
    chain = source(air.received), blocks.pilot_snr_estimator(frame), demapper, stock.vector_sink_f()
    assert air.errors(-np.reshape(run(*chain).data(), (200, -1))) <= 2
    assert share_of_hits(demapper.demapper.table) > 0.015


def test_the_adapter_sends_a_table_and_a_policy_after_it_finds_the_frames():
    air = Air.make(FRAME, 60, 3, clicks)
    starts = [tag(100 + FRAME.symbols * row, "frame_start") for row in range(60)]
    symbols = source(np.r_[np.ones(100, np.complex64), air.received.ravel()], starts, repeat=True)
    graph, throttle = gr.top_block(), stock.throttle(8, 3e5)
    adapter = blocks.am_reldec_adapter(WIFI, frame=FRAME, threshold_db=20, frames=20, min_interval=0)
    demapper, decoder = blocks.pilot_demapper(FRAME, adapt=False), blocks.reldec_decoder(WIFI)
    graph.connect(symbols, throttle, demapper, decoder, stock.null_sink(1))
    graph.connect(throttle, adapter)
    graph.msg_connect(adapter, "table", demapper, "table")
    graph.msg_connect(adapter, "policy", decoder, "policy")
    with running(graph):
        post(adapter, "snr", pmt.from_double(0))
        wait_until(lambda: demapper.table_swaps and demapper.demapper.table.training["frames"] > 100)
        wait_until(lambda: decoder.policy_swaps)
    assert adapter.error is None and share_of_hits(demapper.demapper.table) == pytest.approx(0.03, abs=0.008)
    assert air.errors(demapper.demapper.demap(*air.estimated)) <= 1


def test_the_adapter_ends_with_a_stream_that_stops_within_a_frame():
    adapter = run(
        source(Air.make(FRAME, 3, 3).received.ravel()[:-9]), blocks.am_reldec_adapter(WIFI, frame=FRAME)
    )
    assert adapter.error is None


def test_a_bad_table_message_leaves_the_table_as_it_is(tmp_path):
    table = rs.ChannelTable(np.ones((8, 8)))
    table.save(tmp_path / "flat.json")
    graph, demapper = gr.top_block(), blocks.pilot_demapper(FRAME, adapt=False)
    symbols = source(Air.make(FRAME, 1, 3).received, repeat=True)
    graph.connect(symbols, stock.throttle(8, 1e5), demapper, stock.null_sink(4))
    with running(graph):
        for message in (str(tmp_path / "flat.json"), "absent", 3):
            post(demapper, "table", pmt.to_pmt(message))
        wait_until(lambda: demapper.empty_p(pmt.intern("table")))
    assert demapper.table_swaps == 1 and demapper.demapper.table.to_bytes() == table.to_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"table": "shipped"}, "needs frame"),
        ({"frame": FRAME, "source": "known-frames"}, "nothing known"),
        ({"frame": rs.FrameFormat(WRAN)}, "carries the code wran"),
    ],
)
def test_the_adapter_refuses_what_does_not_fit(options, cause):
    with pytest.raises(ValueError, match=cause):
        blocks.am_reldec_adapter(WIFI, **options)
