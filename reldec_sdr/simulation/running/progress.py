"""The progress bar of a run."""

import os
import sys
from collections.abc import Sequence

from reldec_sdr.simulation.running.point import Point


def is_redirected() -> bool:
    """Whether standard error goes to a file or a pipe. A notebook's stand-in for it shows bars well."""
    return sys.stderr is sys.__stderr__ and not os.isatty(2)


class ProgressBar:
    def __init__(self, points: Sequence[Point], shown: bool) -> None:
        from tqdm import tqdm

        self._points = points
        self._shown = shown and not is_redirected()
        self._bar = tqdm(
            total=len(points),
            initial=self._done(),
            disable=not self._shown,
            leave=False,
            miniters=0,
            dynamic_ncols=True,
            bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining} {desc}",
        )

    def _done(self) -> float:
        return sum(point.share_done for point in self._points)

    def show(self, point: Point) -> None:
        """Draw the whole run's progress, with the counts of the point being worked on."""
        if self._shown:
            result = min(point.results, key=lambda result: result.frame_errors)
            where = f"Eb/N0 {point.value:.4g} dB" if result.probability is None else f"{point.value:g}"
            text = f"{where}: {result.frame_errors:,} errors in {point.frames:,} frames"
            note = ", all-zero" if result.codewords == "all-zero" else ""
            self._bar.set_description_str(text + note, refresh=False)
            self._bar.update(min(self._done(), len(self._points)) - self._bar.n)

    def clear(self) -> None:
        """Take the bar off the screen until it is next drawn, to make way for other output."""
        self._bar.clear()

    def close(self) -> None:
        self._bar.close()
