"""Companion's own code, less the seconds that it spends on what no test looks at.

Usage: companion.py ARGUMENTS. It runs grcc with them.
"""

import functools
import gc
import runpy
import shutil
import sys
from unittest import mock


def skip_matplotlib():
    """`qtgui` loads it for two stock plots that no example has."""
    for name in (
        "gnuradio.qtgui.distanceradar",
        "gnuradio.qtgui.azelplot",
        "matplotlib",
        "matplotlib.pyplot",
    ):
        sys.modules[name] = mock.Mock()


def speed_up():
    """Parse with libyaml, and start no process to gather the stock blocks' help."""
    gc.disable()
    skip_matplotlib()
    import gnuradio.grc.core.platform  # noqa: F401  (first, or 3.10.12 has a circular import)
    import yaml
    from gnuradio.grc.core.io import yaml as companion_yaml
    from gnuradio.grc.core.utils import extract_docs

    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    companion_yaml.safe_load = functools.partial(yaml.load, Loader=loader)
    extract_docs.SubprocessLoader = mock.Mock()


if __name__ == "__main__":
    speed_up()
    runpy.run_path(shutil.which("grcc"), run_name="__main__")
