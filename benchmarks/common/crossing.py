"""Where a measured error-rate curve crosses a target."""

from collections.abc import Sequence

import numpy as np


def crossing_db(points_db: Sequence[float], fer: Sequence[float], target: float = 0.01) -> float:
    """Interpolates in log FER. NaN if the points do not lie on both sides of the target."""
    logs = np.log(np.maximum(fer, 1e-9))
    return float(np.interp(-np.log(target), -logs, points_db, left=np.nan, right=np.nan))
