"""Fixtures that every test folder shares."""

import gc
import importlib.util
import os
import signal
import socket
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# A shell starts background jobs with Ctrl-C ignored, which would hang the tests that send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

HAS_GNURADIO = importlib.util.find_spec("gnuradio") is not None

# In CI the block tests are collected regardless, so that a missing GNU Radio fails.
collect_ignore = [] if HAS_GNURADIO or os.environ.get("CI") else ["blocks"]


def pytest_collection_finish():
    """Modules and tests live to the end, so the garbage collector need not walk them again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party test data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party test data is not beside this checkout")
    return folder


@pytest.fixture
def listener():
    """A UDP socket on loopback."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as bound:
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(60)
        yield bound
