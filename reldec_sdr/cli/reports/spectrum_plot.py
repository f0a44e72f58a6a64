"""A capture's spectrum, with its carriers marked."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.atomic import PathLike
from reldec_sdr.dvb.scanning import FoundCarrier
from reldec_sdr.simulation.plots.plotting import save_figure

_BINS = 2048
_MOST_BLOCKS = 1024  # that are averaged, which leaves a ripple of 0.15 dB
_MOST_DEPTH_DB = 60  # shown under the highest bin


def power_spectrum(samples: NDArray[np.complex64]) -> NDArray[np.float64]:
    """Welch's estimate, from the lowest frequency up."""
    blocks = np.pad(samples, (0, -len(samples) % _BINS)).reshape(-1, _BINS)
    some = np.nan_to_num(blocks[:: len(blocks) // _MOST_BLOCKS + 1], posinf=0, neginf=0)
    return np.asarray(fft.fftshift(np.mean(np.abs(fft.fft(some * np.hanning(_BINS))) ** 2, axis=0)))


def draw_spectrum(
    power: NDArray[np.float64], sample_rate: float, carriers: list[FoundCarrier], path: PathLike
) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    figure = Figure((10, 5), layout="constrained")
    axes = figure.add_subplot(xlabel="Offset from the centre (Hz)", ylabel="Power (dB)")
    level = np.maximum(10 * np.log10(power / (power.max() or 1) + 1e-30), -_MOST_DEPTH_DB)
    axes.plot(fft.fftshift(fft.fftfreq(_BINS, 1 / sample_rate)), level, "k", linewidth=0.7)
    for number, carrier in enumerate(carriers, 1):
        half, rate = carrier.symbol_rate / 2, EngFormatter(places=1)(carrier.symbol_rate)
        label = f"{number}: {rate} symbols/s, {carrier.mode or 'no DVB-S2 frame'}"
        axes.axvspan(carrier.offset - half, carrier.offset + half, color=f"C{number}", alpha=0.3, label=label)
        axes.text(carrier.offset, 1.01, str(number), ha="center", transform=axes.get_xaxis_transform())
    axes.set_xlim(-sample_rate / 2, sample_rate / 2)
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.grid(alpha=0.3)
    if carriers:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncol=2, frameon=False)
    save_figure(figure, path, overwrite=True)
