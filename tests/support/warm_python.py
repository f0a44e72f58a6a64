"""Runs programs in forks of an interpreter that has done most imports, which take longer than many of them.

Each is still a process of its own, and ends as any interpreter does.
"""

import atexit
import gc
import importlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

PATIENCE_SECONDS = 200
# Nothing of GNU Radio: it starts threads as it loads, which a fork would lack.
_PACKAGES = ("decoding", "dvb", "link.packets", "link.receiver", "link.transmitter", "storage", "training")
_IMPORTS = (*(f"reldec_sdr.{name}" for name in _PACKAGES), "PyQt5.Qt")


def run(arguments, cwd, env):
    """As `subprocess.run` of Python with captured text. `arguments` start with a script or with -c."""
    arguments = [*map(str, arguments)]
    # Some variables count only as a process starts, so each environment has its own parent.
    parent = _parent(frozenset(item for item in env.items() if item[0] != "PYTEST_CURRENT_TEST"))
    with tempfile.TemporaryDirectory() as folder:
        outputs = [os.path.join(folder, name) for name in ("stdout", "stderr")]
        print(json.dumps([arguments, str(cwd), outputs]), file=parent.stdin, flush=True)
        try:
            status = int(parent.stdout.readline())  # fails too if an import has printed anything
        except BaseException:
            _parent.cache_clear()
            raise
        return subprocess.CompletedProcess(arguments, status, *(Path(path).read_text() for path in outputs))


@cache
def _parent(variables):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    parent = subprocess.Popen([sys.executable, __file__], env=dict(variables), text=True, **pipes)
    atexit.register(parent.communicate)
    return parent


def _fork_for_each_request():
    """Returns in each child, with its request."""
    gc.disable()
    importlib.import_module("companion").skip_matplotlib()
    for name in _IMPORTS:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()
    for line in sys.stdin:
        if not (child := os.fork()):
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


def _become(arguments, cwd, outputs):
    signal.alarm(PATIENCE_SECONDS)
    os.chdir(cwd)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    main = sys.modules["__main__"] = ModuleType("__main__")
    if arguments[0] == "-c":
        sys.path[0], source = "", arguments.pop(1)
    else:
        main.__file__ = os.path.abspath(arguments[0])
        sys.path[0], source = os.path.dirname(main.__file__), Path(main.__file__).read_text()
    sys.argv = arguments
    exec(compile(source, arguments[0], "exec"), vars(main))


if __name__ == "__main__":
    _become(*_fork_for_each_request())
