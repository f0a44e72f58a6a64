"""Helpers for the tests of the simulator."""

import sys
import time
from dataclasses import replace
from pathlib import Path

from reldec_sdr.simulation import SimulationResult

STORED_RESULTS = Path(__file__).parents[1] / "simulation" / "data" / "results-v1.csv"
RELDEC = [sys.executable, "-c", "import sys; from reldec_sdr.cli.main import main; sys.exit(main())"]


def untimed(results):
    """Results without the one sum that varies between runs."""
    return [replace(result, decode_ns=0) for result in results]


def made_up_result(**changes):
    counts = {"frames": 1000, "frame_errors": 10, "bit_errors": 50, "squared_bit_errors": 300}
    result = SimulationResult(
        **counts,
        iterations=2500,
        messages=2_000_000,
        computed=2_000_000,
        decode_ns=10**6,
        ebn0_db=2.5,
        decoder="layered",
        code="wran-384-256",
        n=384,
        k=256,
        codewords="random",
        modulation="bpsk",
        channel="awgn",
        count_bits="info",
    )
    return replace(result, **changes)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found
