"""Results as a text table whose rows can be printed as they come."""

from collections.abc import Callable, Sequence

from reldec_sdr.simulation.plots.plotting import conditions
from reldec_sdr.simulation.results.counts import SimulationResult

_Column = tuple[str, int, Callable[[SimulationResult], str]]  # heading, width, cell

_ERRORS: list[_Column] = [
    ("frames", 11, lambda result: str(result.frames)),
    ("errors", 7, lambda result: str(result.frame_errors)),
    ("FER", 8, lambda result: f"{result.fer:.2e}"),
    ("95% interval", 16, lambda result: "{:.1e}..{:.1e}".format(*result.fer_interval)),
    ("undetected", 10, lambda result: str(result.undetected_errors)),
]
_RESCUES: list[_Column] = [
    ("rescued", 7, lambda result: str(result.rescued)),
    ("wrongly", 7, lambda result: str(result.wrong_rescued)),
]
_BITS_AND_WORK: list[_Column] = [
    ("BER", 8, lambda result: f"{result.ber:.2e}"),
    ("95% interval", 16, lambda result: "{:.1e}..{:.1e}".format(*result.ber_interval)),
    (
        "iterations",
        10,
        lambda result: "-" if result.iterations is None else f"{result.iterations_per_frame:.2f}",
    ),
    ("messages", 8, lambda result: f"{result.messages_per_frame:.0f}"),
]
_COMPUTED: list[_Column] = [("computed", 8, lambda result: f"{result.computed_per_frame:.0f}")]
_SPEED: list[_Column] = [("Mb/s", 7, lambda result: f"{result.throughput_mbps:.2f}")]


class ResultTable:
    """Lays out the results of one run. The first point decides on the columns."""

    def __init__(self, first: Sequence[SimulationResult], with_rescues: bool) -> None:
        self._conditions = ", ".join(conditions(first[0]))
        self._label_width = max(len("decoder"), *(len(result.decoder) for result in first))
        with_computed = any(result.computed != result.messages for result in first)
        self._columns = (
            _ERRORS + _RESCUES * with_rescues + _BITS_AND_WORK + _COMPUTED * with_computed + _SPEED
        )

    def heading(self) -> str:
        return f"{self._conditions}\n" + self._line(
            "Eb/N0", "decoder", [name for name, _, _ in self._columns]
        )

    def row(self, result: SimulationResult) -> str:
        return self._line(
            f"{result.ebn0_db:g}", result.decoder, [cell(result) for _, _, cell in self._columns]
        )

    def _line(self, ebn0: str, label: str, cells: list[str]) -> str:
        aligned = [cell.rjust(width) for cell, (_, width, _) in zip(cells, self._columns, strict=True)]
        return " ".join([ebn0.rjust(5), label.ljust(self._label_width), *aligned])
