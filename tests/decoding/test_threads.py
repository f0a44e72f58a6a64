import threading

import numpy as np
import pytest

import reldec_sdr as rs

WRAN = rs.load_code("wran-384-256")


@pytest.mark.parametrize(
    "work",
    [
        lambda: rs.Decoder(WRAN, threads=4).decode(np.full((64, WRAN.n), -0.1)),
        lambda: rs.simulate(WRAN, 3, "fast", threads=4),
    ],
    ids=["decoder", "simulation"],
)
def test_threads_that_cannot_start_are_named_and_none_is_left(work, monkeypatch):
    started, start = [], threading.Thread.start

    def start_only_one(thread):
        if type(thread) is threading.Thread:
            if started:
                raise RuntimeError("can't start new thread")
            started.append(thread)
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_only_one)
    with pytest.raises(MemoryError, match=r"^4 threads are too many .* ask for fewer$"):
        work()
    started[0].join(60)
    assert not started[0].is_alive()
