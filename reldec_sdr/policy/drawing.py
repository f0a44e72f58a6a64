"""Draws what a policy values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike, atomic_write
from reldec_sdr.codes.drawing import picture_format
from reldec_sdr.kernels.decoder.networks import layer_shapes
from reldec_sdr.policy.policy import Policy
from reldec_sdr.policy.states import INVARIANT_AXES, LAYER_AXES, Axis

_SIZE_INCHES, _DPI = (11, 8), 110
_DECADES_SHOWN = 4
_SAMPLED_STATES = 16
_VALUE = "mean value: the highest runs first\nwhite: no such state was met"

Means = np.ma.MaskedArray


def draw_policy(policy: Policy, path: PathLike, title: str = "") -> None:
    """Save a picture of the policy's values by the parts of its state, as .png, .svg or .pdf."""
    from matplotlib.figure import Figure

    kind = picture_format(path)
    figure = Figure(figsize=_SIZE_INCHES, layout="constrained")
    {"invariant": _draw_checks, "layers": _draw_layers, "hard": _draw_hard}[policy.state](figure, policy)
    figure.suptitle(
        f"{title}: {repr(policy).strip('<>').partition(': ')[2]}".lstrip(": ").replace("$", r"\$")
    )
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=_DPI)


def _mean_by(values: Means, *kept: int) -> Means:
    """The mean over all other axes, of the states that have a value."""
    others = [axis for axis in range(values.ndim) if axis not in kept]
    return values.transpose(*kept, *others).reshape(*(values.shape[axis] for axis in kept), -1).mean(axis=-1)


def _draw_checks(figure: Any, policy: Policy) -> None:
    _, frame, _, weakest, second, _, moved = INVARIANT_AXES
    index = np.indices(policy.values.shape)
    # A state that training never met is still 0. No check has a second bit weaker than its weakest.
    values = np.ma.masked_where((policy.values == 0) | (index[4] < index[3]), policy.values)
    (fails, holds), (by_move, by_frame) = figure.subplots(2, 2)
    by_bits = _mean_by(values, 2, 4, 3)
    for axes, parity, name in ((fails, 1, "fails"), (holds, 0, "holds")):
        image = _heat_map(axes, by_bits[parity], by_bits, weakest, second)
        axes.set_title(f"A check whose parity {name}")
    figure.colorbar(image, ax=[fails, holds], label=_VALUE)
    parities = ("parity holds", "parity fails")
    _lines(by_move, _mean_by(values, 2, 6), moved, parities, "By what is new to the check")
    _lines(by_frame, _mean_by(values, 2, 1), frame, parities, "By how far the frame is from decoded")


def _draw_layers(figure: Any, policy: Policy) -> None:
    frame, own, moved = LAYER_AXES
    values = np.ma.masked_equal(policy.values, 0)
    by_layer, by_move = figure.subplots(2, 1)
    means = _mean_by(values, 1, 0)
    figure.colorbar(_heat_map(by_layer, means, means, "layer", frame), ax=by_layer, label=_VALUE)
    by_layer.set_title("Each layer, as the frame nears a codeword (downwards)")
    _lines(by_move, _mean_by(values, 2, 3), moved, own.labels, "By what is new to the layer", own.title)


def _draw_hard(figure: Any, policy: Policy) -> None:
    means = _means_by_ones(policy)
    by_cluster, overall = figure.subplots(2, 1)
    ones = "bits of the cluster that are decided as 1"
    image = by_cluster.imshow(means, origin="lower", aspect="auto", interpolation="nearest")
    by_cluster.set(xlabel="check" if policy.clusters is None else "cluster", ylabel=ones)
    by_cluster.set_title("A 1 is an error only on the all-zero codeword, so only there does this gain")
    figure.colorbar(image, ax=by_cluster, label=_VALUE)
    overall.plot(means.mean(axis=1), "o-")
    overall.set(xlabel=ones, ylabel="mean value")
    overall.grid(alpha=0.3)
    for axis in (by_cluster.xaxis, by_cluster.yaxis, overall.xaxis):
        axis.get_major_locator().set_params(integer=True)


def _means_by_ones(policy: Policy) -> Means:
    """(bits + 1, clusters): the mean value of the states with each number of ones."""
    if policy.network_ceiling is not None:
        return np.ma.array(_network_means(policy.values, policy.network_ceiling))
    bits = max(len(policy.values) - 1, 1).bit_length()
    states = np.arange(len(policy.values))
    ones = sum((states >> bit) & 1 for bit in range(bits))
    parts = (np.ma.masked_equal(policy.values[ones == count], 0) for count in range(bits + 1))
    return np.ma.stack([part.mean(axis=0) for part in parts])


def _network_means(weights: NDArray[np.float32], ceiling: float) -> NDArray[np.float64]:
    """As `_means_by_ones`, from a sample of the states of each cluster's network."""
    clusters, size = weights.shape
    shapes = layer_shapes(0, clusters)
    bits, rest = divmod(size - sum(rows * columns for rows, columns in shapes), shapes[0][1])
    if rest or bits < 1:
        raise ValueError(f"the policy is damaged: its networks have shape {weights.shape}")
    shapes = layer_shapes(bits, clusters)
    ranks = np.random.default_rng(0).random((_SAMPLED_STATES, bits)).argsort(axis=1)
    states = ranks < np.arange(bits + 1)[:, None, None]
    means = np.empty((bits + 1, clusters))
    for cluster, row in enumerate(weights):
        parts = np.split(row, np.cumsum([rows * columns for rows, columns in shapes])[:-1])
        *hidden, output = (part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))
        signal = states.astype(np.float32)
        for layer in hidden:
            signal = np.maximum(signal @ layer[:-1] + layer[-1], 0)
        logits = signal @ output[cluster, :-1] + output[cluster, -1]
        means[:, cluster] = ceiling * (0.5 + 0.5 * np.tanh(logits / 2)).mean(axis=1)
    return means


def _range_shown(means: Means) -> tuple[float, float]:
    positive = means.compressed()[means.compressed() > 0]
    top = float(positive.max()) if len(positive) else 1
    return min(max(float(positive.min(initial=top)), top / 10**_DECADES_SHOWN), top / 10), top


def _heat_map(axes: Any, means: Means, all_means: Means, across: Axis | str, up: Axis) -> Any:
    from matplotlib.colors import LogNorm

    low, high = _range_shown(all_means)
    image = axes.imshow(
        means.clip(low), norm=LogNorm(low, high), origin="lower", aspect="auto", interpolation="nearest"
    )
    if isinstance(across, str):
        axes.set_xlabel(across)
        axes.locator_params("x", integer=True)
    else:
        _label(axes.xaxis, across)
    _label(axes.yaxis, up)
    return image


def _lines(axes: Any, means: Means, across: Axis, labels: tuple[str, ...], title: str, key: str = "") -> None:
    low, high = _range_shown(means)
    for row, label in zip(means, labels, strict=True):
        axes.plot(row.clip(low), "o-", label=label)
    axes.set(title=title, ylabel="mean value", yscale="log")
    axes.set_ylim(10 ** np.floor(np.log10(low)) / 1.2, 10 ** np.ceil(np.log10(high)) * 1.2)
    _label(axes.xaxis, across)
    axes.grid(alpha=0.3)
    axes.legend(title=key or None, ncol=1 + len(labels) // 3)


def _label(axis: Any, part: Axis) -> None:
    axis.set_ticks(range(len(part.labels)))
    axis.set_ticklabels(part.labels)
    axis.set_label_text(part.title)
