"""The words that tell results apart, in titles, legends and tables."""

from collections.abc import Iterable, Sequence

from reldec_sdr.simulation.results.channel_names import NO_MODULATION, ChannelName
from reldec_sdr.simulation.results.counts import SimulationResult

_INTERLEAVERS = {"link": "the link's", "dvb-s2": "DVB-S2's"}


def conditions(result: SimulationResult) -> tuple[str, ...]:
    """Phrases for what, besides the decoder, a result was measured under. Some may be empty."""
    return (
        result.code,
        "" if result.modulation == NO_MODULATION else result.modulation.upper(),
        result.interleaver and f"{_INTERLEAVERS.get(result.interleaver, result.interleaver)} interleaver",
        ChannelName.parse(result.channel).phrase(),
        result.demapper and f"{result.demapper} demapper",
        "all-zero codeword" if result.codewords == "all-zero" else "random codewords",
        "errors over all bits" if result.count_bits == "all" else "errors over information bits",
    )


def shared_conditions(results: Sequence[SimulationResult]) -> list[str]:
    columns = zip(*map(conditions, results), strict=True)
    return [phrases[0] for phrases in columns if len(set(phrases)) == 1 and phrases[0]]


def curves(results: Iterable[SimulationResult]) -> dict[str, list[SimulationResult]]:
    """Group results into curves by their legend label: the decoder, and the conditions that set it apart."""
    results = list(results)
    shared = ["", *shared_conditions(results)]
    grouped: dict[str, list[SimulationResult]] = {}
    for result in results:
        # A curve of the all-zero word says so itself, in case it is copied out without the title.
        own = [phrase for phrase in conditions(result) if phrase not in shared or "all-zero" in phrase]
        grouped.setdefault(", ".join([result.decoder, *own]), []).append(result)
    return {label: sorted(curve, key=lambda result: result.point) for label, curve in grouped.items()}


def literal(text: str) -> str:
    """Keep matplotlib from reading dollar signs as mathematics, or hiding a label that starts with _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
