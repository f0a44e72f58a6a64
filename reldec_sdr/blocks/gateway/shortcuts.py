"""The switch for the two shortcuts that reach past GNU Radio's Python binding through ctypes.

`Block` keeps its thread's interpreter state between calls, and `BulkTagger` calls a C++ method directly.
"""

import os

SWITCH = "RELDEC_NO_CTYPES"


def are_allowed() -> bool:
    return os.environ.get(SWITCH, "").strip().lower() in ("", "0", "false", "no")
