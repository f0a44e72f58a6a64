"""Asking a Python interpreter what it has. A subprocess does it, since a mismatched GNU Radio can crash."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

_TIMEOUT_SECONDS = 120  # a first import of GNU Radio is slow on a small or busy machine
INSTALL_GNURADIO = "install GNU Radio 3.10 (Debian, Ubuntu: sudo apt install gnuradio)"

_DESCRIBE = """
import json, site, sys
facts = {"version": "%d.%d" % sys.version_info[:2], "prefix": sys.prefix}
facts["user_site"] = site.getusersitepackages() if site.ENABLE_USER_SITE else None
try:
    import numpy
    facts["numpy"] = numpy.__version__
    from gnuradio import gr
    facts["gnuradio"] = gr.version()
    from gnuradio.grc.core.Config import Config
    facts["user_blocks"] = str(Config.hier_block_lib_dir)
    facts["block_paths"] = Config(gr.version(), prefs=gr.prefs()).block_paths
except Exception:
    pass
print(json.dumps(facts))
"""

_USE_BLOCKS = """
import reldec_sdr, reldec_sdr.blocks
reldec_sdr.blocks.reldec_decoder("wran-384-256").decoder.decode([1.5] * 384)
"""

_START_GTK = "import gi; gi.require_version('Gtk', '3.0'); gi.require_version('PangoCairo', '1.0')"


@dataclass(frozen=True)
class Interpreter:
    """What one Python can import. A field is None where it could not find out."""

    path: str
    version: str
    prefix: str
    user_site: str | None
    numpy: str | None = None
    gnuradio: str | None = None
    user_blocks: str | None = None
    block_paths: list[str] | None = None


def companion_script() -> Path:
    found = shutil.which("gnuradio-companion")
    if found is None:
        raise ValueError(f"gnuradio-companion is not on the PATH; {INSTALL_GNURADIO}")
    return Path(found)


def companion_python() -> str:
    """The interpreter that Companion starts with, and runs its flowgraphs with."""
    script = companion_script()
    with open(script, "rb") as file:
        first_line = os.fsdecode(file.readline(1024))
    words = shlex.split(first_line[2:]) if first_line.startswith("#!") else []
    pythons = [word for word in words if Path(word).name.startswith("python")]
    found = shutil.which(pythons[0]) if pythons else None
    if found is None:
        raise ValueError(f"{script} does not name a Python on its first line, so its interpreter is unknown")
    return found


def describe(python: str) -> Interpreter:
    result = _run(python, _DESCRIBE)
    if result.returncode:
        raise ValueError(f"{python} could not report on itself: {_last_line(result)}")
    return Interpreter(python, **json.loads(result.stdout.splitlines()[-1]))


def blocks_problem(python: str = sys.executable) -> str | None:
    """Why this interpreter cannot use the blocks, or None if it can."""
    return _problem(python, _USE_BLOCKS)


def gtk_problem() -> str | None:
    """Why this interpreter cannot show Companion's window, or None if it can."""
    problem = _problem(sys.executable, _START_GTK)
    return problem and f"GTK 3 is missing ({problem}); Debian, Ubuntu: sudo apt install gir1.2-gtk-3.0"


def _problem(python: str, program: str) -> str | None:
    result = _run(python, program)
    return _last_line(result) if result.returncode else None


def _run(python: str, program: str) -> subprocess.CompletedProcess[str]:
    try:
        # Run from a checkout, "-c" would find the package there and hide that it is not installed.
        return subprocess.run(
            [python, "-c", program], capture_output=True, text=True, timeout=_TIMEOUT_SECONDS, cwd=os.sep
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"{python} did not answer within {_TIMEOUT_SECONDS} s") from None


def _last_line(result: subprocess.CompletedProcess[str]) -> str:
    lines = result.stderr.strip().splitlines()
    return lines[-1].split("Error: ", 1)[-1] if lines else f"it ended with status {result.returncode}"
