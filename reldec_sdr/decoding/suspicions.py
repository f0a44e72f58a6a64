"""Input that decodes without an error, but cannot be what the user meant."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.decoding.probe import Probe

_GLANCE, _FEWEST_JUDGED_VALUES, _MOST_JUDGED_VALUES = 6, 128, 2**16
_STRAY_SHARE = 0.03
_TRIED_FRAMES, _TRIED_VALUES = 4, 2**13
_ORDINARY_SCALES = (0.5, 1.4)
_PLAIN_LOG_LIKELIHOOD = 15

_CENTRE_THEM = (
    "Soft bits are centred on 0, with the sign giving the bit: from offset binary subtract the midpoint "
    "(128 for bytes), turn probabilities into log(p0 / p1), and write 1 - 2.0 * bits, as 1 - 2 * bits "
    "wraps round in uint8"
)


def sign_problem(values: NDArray[Any]) -> str | None:
    """What is wrong, if `values`, (frames, n) or (n,), lie on one side of 0."""
    if values.size < _FEWEST_JUDGED_VALUES:
        return _one_sided_problem(values) if values.size and values.dtype.kind in "ub" else None
    first = values.item(0)
    for place in range(1, _GLANCE):
        if first * values.item(place) < 0:
            return None
    frames, start, count = np.atleast_2d(values), 0, 1
    negatives = positives = 0
    # Real soft bits show both signs in the first frame, so the rest is rarely read.
    while start < len(frames):
        part = frames[start : start + count]
        negatives, positives = negatives + np.count_nonzero(part < 0), positives + np.count_nonzero(part > 0)
        if min(negatives, positives) > _STRAY_SHARE * (negatives + positives):
            return None
        start, count = start + count, min(2 * count, 256)
    return _one_sided_problem(values, min(negatives, positives) > 0) if negatives or positives else None


def _one_sided_problem(values: NDArray[Any], has_strays: bool = False) -> str | None:
    frames = np.atleast_2d(values)
    sample = frames[:: -(-frames.size // _MOST_JUDGED_VALUES)].astype(np.float64).ravel()
    if np.isin(sample, (0, 1)).all() and sample.any():
        return (
            "the input holds only 0 and 1, so it looks like bits, not LLRs; "
            "an LLR is positive for bit 0 and negative for bit 1"
        )
    if values.dtype.kind == "u":
        return f"unsigned values cannot be LLRs, as they are never negative. {_CENTRE_THEM}"
    sample = sample[np.isfinite(sample)]
    if not len(sample) or np.ptp(sample) == 0:
        return None
    # The all-zero codeword is one-sided too, but has one peak, well clear of 0.
    sample = sample / np.abs(sample).max()
    spread = (sample - sample.mean()) / sample.std()
    flatness = (3 - np.mean(spread**4)) / (24 / len(sample)) ** 0.5  # in standard deviations, as is the next
    skew = abs(np.mean(spread**3)) / (6 / len(sample)) ** 0.5
    if flatness < 4 and (has_strays or (skew < 5 and abs(sample.mean()) > 2 * sample.std())):
        return None
    sign = f"{'almost ' * has_strays}never {'positive' if sample.mean() < 0 else 'negative'}"
    return f"the input is {sign}, so every frame comes out as the same bit. {_CENTRE_THEM}"


def scale_problem(probe: Probe, soft: NDArray[Any], negated: bool) -> str | None:
    """What is wrong, if the first of these frames (frames, n) decode, and plainly are no true LLRs."""
    count = max(1, min(_TRIED_FRAMES, _TRIED_VALUES // soft.shape[1]))
    frames = probe.column_map.spread(soft[:count], negated=negated)
    scales = probe.scales(frames)
    low, high = _ORDINARY_SCALES
    if all(low < scale < high for scale in scales.tolist()):
        return None
    found = probe.try_decoding(frames)
    towards_truth = np.where(found.codewords, -frames, frames)[found.valid].astype(np.float64)
    towards_truth[~np.isfinite(towards_truth)] = 0
    as_given, rescaled = (
        np.logaddexp(0, -towards_truth * factor).sum(axis=1) for factor in (1, scales[found.valid, None])
    )
    # Faint values fit other codewords too, so together those are as likely as a guess.
    guess = np.where(scales[found.valid] > 1, (probe.code.n - probe.code.k) * np.log(2), np.inf)
    if (np.minimum(as_given, guess) - rescaled).sum() < _PLAIN_LOG_LIKELIHOOD:
        return None
    size = "small" if np.median(scales) > 1 else "large"
    return (
        f"the input is far too {size} to be LLRs, and this decoder loses frames unless it gets true ones. "
        "Pass it through rs.calibrate(code, soft), or use Decoder.auto or Decoder.fast, which take any scale"
    )
