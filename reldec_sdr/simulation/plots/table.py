"""Results as a text table whose rows can be printed as they come."""

from collections.abc import Callable, Sequence

from reldec_sdr.simulation.plots.labels import conditions
from reldec_sdr.simulation.results.counts import SimulationResult

_Column = tuple[str, int, Callable[[SimulationResult], str]]  # heading, width, cell


def _messages(result: SimulationResult, mean: float) -> str:
    return "-" if not mean and "decoder.function=" in result.settings else f"{mean:.0f}"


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
    ("iterations", 10, lambda r: "-" if r.iterations is None else f"{r.iterations_per_frame:.2f}"),
    ("messages", 8, lambda result: _messages(result, result.messages_per_frame)),
]
_COMPUTED: list[_Column] = [("computed", 8, lambda result: _messages(result, result.computed_per_frame))]
_SPEED: list[_Column] = [("CPU Mb/s", 8, lambda result: f"{result.throughput_mbps:.2f}")]


class ResultTable:
    """Lays out the results of one run. The first point decides on the columns."""

    def __init__(
        self, first: Sequence[SimulationResult], with_rescues: bool, with_esn0: bool = False
    ) -> None:
        self._conditions = ", ".join(filter(None, conditions(first[0])))
        self._names = {"FER": "BLER"} if first[0].is_transport_block else {}
        self._points: list[_Column] = [("Eb/N0", 5, lambda result: f"{result.point:g}")]
        if first[0].probability is not None:
            self._points = [("probability", 11, lambda result: f"{result.point:g}")]
        elif with_esn0:
            self._points = [
                ("Es/N0", 5, lambda result: f"{result.esn0_db:g}"),
                ("Eb/N0", 5, lambda result: f"{result.point:.2f}"),
            ]
        self._label_width = max(len("decoder"), *(len(result.decoder) for result in first))
        rescues = _RESCUES if with_rescues else []
        computed = _COMPUTED if any(result.computed != result.messages for result in first) else []
        self._columns = _ERRORS + rescues + _BITS_AND_WORK + computed + _SPEED

    def heading(self) -> str:
        return f"{self._conditions}\n" + self._line("decoder", lambda name, _: self._names.get(name, name))

    def row(self, result: SimulationResult) -> str:
        return self._line(result.decoder, lambda _, cell: cell(result))

    def _line(self, label: str, text: Callable[[str, Callable[[SimulationResult], str]], str]) -> str:
        before, after = (
            [text(name, cell).rjust(width) for name, width, cell in columns]
            for columns in (self._points, self._columns)
        )
        return " ".join([*before, label.ljust(self._label_width), *after])
