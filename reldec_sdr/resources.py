"""What this installation has: Companion's block definitions, example flowgraphs, and cores."""

import os
from pathlib import Path


def _folder(name: str) -> Path:
    package = Path(__file__).resolve().parent
    # A wheel carries these folders inside the package; a checkout has them beside it.
    return package / name if (package / name).is_dir() else package.parent / name


GRC_BLOCKS = _folder("grc_blocks")
FLOWGRAPHS = _folder("flowgraphs")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
