"""Monte Carlo runs, their result files and their plots."""

from reldec_sdr.simulation.plots.plotting import draw_curves, plot_results
from reldec_sdr.simulation.plots.references import capacity_limit
from reldec_sdr.simulation.results.counts import SimulationResult
from reldec_sdr.simulation.results.result_file import load_results, save_results
from reldec_sdr.simulation.running.run import simulate
from reldec_sdr.simulation.search.required import RequiredSnr, required_snr

__all__ = [
    "RequiredSnr",
    "SimulationResult",
    "capacity_limit",
    "draw_curves",
    "load_results",
    "plot_results",
    "required_snr",
    "save_results",
    "simulate",
]
