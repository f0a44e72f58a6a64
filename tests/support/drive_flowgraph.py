"""Runs a script that grcc generated.

Usage: drive_flowgraph.py MODULE UNTIL REPORT PARAMETERS. It runs until the expression UNTIL holds, stops
the flowgraph, and writes the expression REPORT to report.json. In both, `top` is the flowgraph.
"""

import importlib
import json
import sys
import time
from pathlib import Path

from PyQt5 import Qt


def main(name, until, report, parameters):
    sys.path.insert(0, ".")
    application = Qt.QApplication([])
    module = importlib.import_module(name)
    top = getattr(module, name)(**json.loads(parameters))
    if hasattr(module, "snippets_main_after_init"):
        module.snippets_main_after_init(top)
    top.start()
    deadline = time.monotonic() + 120
    while not eval(until, {"top": top}):
        assert time.monotonic() < deadline, f"never true: {until}"
        application.processEvents()
        time.sleep(0.02)
    top.stop()
    top.wait()
    Path("report.json").write_text(json.dumps(eval(report, {"top": top})))


if __name__ == "__main__":
    main(*sys.argv[1:])
