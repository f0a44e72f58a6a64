"""The paper's figures and Table I, from our results."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from reldec_sdr.simulation.paper.published import EXPERIMENTS, PaperExperiment
from reldec_sdr.simulation.plots.plotting import draw_curves
from reldec_sdr.simulation.results.counts import SimulationResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUNS = {"all-zero": "All-zero codeword", "random": "Random codewords"}

Cell = Callable[[SimulationResult, int | None], str]
"""The text for a result, given the paper's message count for it if there is one."""


def figure(experiment: PaperExperiment, results: Sequence[SimulationResult]) -> "Figure":
    """BER and FER, a row for each run."""
    from matplotlib.figure import Figure

    drawn = Figure(figsize=(10, 7.5), layout="constrained")
    plots, key = drawn.subfigures(1, 2, width_ratios=(4, 1), squeeze=False)[0]
    rows = plots.subplots(2, 2, sharex=True, sharey="col")
    for row, (codewords, title) in zip(rows, _RUNS.items(), strict=True):
        own = [each for each in results if each.code == experiment.code and each.codewords == codewords]
        for axes, metric in zip(row, ("ber", "fer"), strict=True):
            draw_curves(axes, own, metric, linewidth=1, markersize=4)
            axes.set_title(title, fontsize="medium")
    key.legend(*rows[1][0].get_legend_handles_labels(), loc="center left", fontsize="small")
    drawn.suptitle(
        f"{experiment.code}, {experiment.max_iterations} iterations. Hollow triangles bound a rate of 0."
    )
    return drawn


def tables(results: Sequence[SimulationResult]) -> str:
    """Markdown."""
    sections: list[tuple[str, str, Cell]] = [
        ("All-zero codeword: messages (the paper's, and the difference)", "all-zero", _beside_paper),
        ("Random codewords: messages", "random", lambda result, _: f"{result.messages_per_frame:.0f}"),
        ("All-zero codeword: frame errors / frames", "all-zero", _errors),
        ("Random codewords: frame errors / frames", "random", _errors),
    ]
    return "\n".join(
        f"### {title}\n\n{_table(results, codewords, cell)}\n" for title, codewords, cell in sections
    )


def _beside_paper(result: SimulationResult, published: int | None) -> str:
    ours = result.messages_per_frame
    if published is None:
        return f"{ours:.0f}"
    return f"{ours:.0f} ({published}, {ours / published - 1:+.0%})"


def _errors(result: SimulationResult, _: int | None) -> str:
    return f"{result.frame_errors}/{result.frames}"


def _table(results: Sequence[SimulationResult], codewords: str, cell: Cell) -> str:
    found = {(r.decoder, r.code, r.ebn0_db): r for r in results if r.codewords == codewords}
    columns = [(each, ebn0_db) for each in EXPERIMENTS for ebn0_db in each.table_ebn0_db]
    titles = [f"{each.code.split('-')[0].upper()} {ebn0_db:g} dB" for each, ebn0_db in columns]
    rows = [["Decoder", *titles], ["---"] * (1 + len(titles))]
    for label in dict.fromkeys(label for label, _, _ in found):
        rows.append([label])
        for experiment, ebn0_db in columns:
            published = dict(zip(experiment.table_ebn0_db, experiment.messages.get(label, ()), strict=False))
            rows[-1].append(cell(found[label, experiment.code, ebn0_db], published.get(ebn0_db)))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
