"""Runs the fading example, plots and all, for ten minutes, and checks memory, frame count and the stop.

Usage: python -m benchmarks.link.soak [SECONDS [FRAMES_PER_SECOND]]. It exits with 1 if a check fails.
"""

import importlib
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from gnuradio import blocks as stock
from PyQt5 import Qt

from reldec_sdr.resources import FLOWGRAPHS, GRC_BLOCKS

NAME = "fading_am_reldec"
ALLOWED_GROWTH_MB = 5.0
ALLOWED_STOP_SECONDS = 2.0
REPORTS = 10


def compile_example(folder: str) -> Any:
    command = [sys.executable, shutil.which("grcc") or "grcc", "-o", folder, str(FLOWGRAPHS / f"{NAME}.grc")]
    subprocess.run(
        command, env={**os.environ, "GRC_BLOCKS_PATH": str(GRC_BLOCKS)}, check=True, capture_output=True
    )
    sys.path.insert(0, folder)
    return getattr(importlib.import_module(NAME), NAME)


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def limit_source(top: Any, frames: int) -> None:
    """A known number of frames makes a lost one show in the count."""
    top.disconnect(top.bits, top.throttle)
    top.connect(top.bits, stock.head(1, frames * top.code.k), top.throttle)


def watch(application: Any, top: Any, frames: int, deadline: float) -> list[float]:
    """Run the window until every frame is counted, and return the memory in use at even steps."""
    memory: list[float] = []
    while top.counter.frames < frames and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.05)
        if top.counter.frames >= (len(memory) + 1) * frames // REPORTS:
            memory.append(resident_mb())
            state = f"FER {top.counter.fer:.3f}, {top.decoder.policy_swaps} tables, {memory[-1]:.1f} MB"
            print(f"{top.counter.frames:8,} frames, {state}", flush=True)
    return memory


def main(seconds: int = 600, frame_rate: int = 200) -> int:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application, frames = Qt.QApplication([]), seconds * frame_rate
    with tempfile.TemporaryDirectory() as folder:
        top = compile_example(folder)(frame_rate=frame_rate)
    limit_source(top, frames)
    top.start()
    top.show()
    memory = watch(application, top, frames, time.monotonic() + 2 * seconds + 30)
    began = time.monotonic()
    top.stop()
    top.wait()
    stop_seconds = time.monotonic() - began

    growth = max(memory[1:]) - memory[1] if len(memory) > 2 else float("nan")
    failed = top.decoder.frames - top.decoder.valid_frames
    counted = top.counter.frames
    # A frame that slipped would make all later ones wrong although they decode.
    in_step = top.counter.undetected_errors <= 1e-3 * frames
    own_threads = [thread for thread in threading.enumerate() if thread.name == "am_reldec_adapter"]
    checks = {
        f"memory grew {growth:.1f} MB after the first fifth": growth <= ALLOWED_GROWTH_MB,
        f"{counted:,} of {frames:,} frames counted ({failed:,} failed in fades)": counted == frames,
        f"{top.counter.undetected_errors} valid frames differed from those sent": in_step,
        f"{top.decoder.policy_swaps} tables swapped in": top.decoder.policy_swaps > 0,
        f"stopped in {stop_seconds:.2f} s": stop_seconds <= ALLOWED_STOP_SECONDS and not own_threads,
    }
    for text, passed in checks.items():
        print("ok  " if passed else "FAIL", text)
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
