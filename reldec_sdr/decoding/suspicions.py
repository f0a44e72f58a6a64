"""Input that decodes without an error, but cannot be what the user meant."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.decoding.probe import Probe

_GLANCE, _MOST_JUDGED_VALUES = 6, 2**16
_TRIED_FRAMES, _TRIED_VALUES = 4, 2**13
_ORDINARY_SCALES = (0.5, 1.4)
_PLAIN_LOG_LIKELIHOOD = 15

_CENTRE_THEM = (
    "Soft bits are centred on 0, with the sign giving the bit: from offset binary subtract the midpoint "
    "(128 for bytes), turn probabilities into log(p0 / p1), and write 1 - 2.0 * bits, as 1 - 2 * bits "
    "wraps round in uint8"
)


def sign_problem(values: NDArray[Any]) -> str | None:
    """What is wrong, if all of `values`, (frames, n) or (n,), lie on one side of 0."""
    if values.size < _GLANCE * 4:
        return None if values.dtype.kind not in "ub" or not values.size else _one_sided_problem(values)
    first = values.item(0)
    for place in range(1, _GLANCE):
        if first * values.item(place) < 0:
            return None
    frames, start, count = np.atleast_2d(values), 0, 1
    has_negative = has_positive = False
    # Real soft bits show both signs in the first frame, so the rest is rarely read.
    while start < len(frames):
        part = frames[start : start + count]
        has_negative, has_positive = has_negative or (part < 0).any(), has_positive or (part > 0).any()
        if has_negative and has_positive:
            return None
        start, count = start + count, min(2 * count, 256)
    return _one_sided_problem(values) if has_negative or has_positive else None


def _one_sided_problem(values: NDArray[Any]) -> str | None:
    frames = np.atleast_2d(values)
    sample = frames[:: -(-frames.size // _MOST_JUDGED_VALUES)].astype(np.float64).ravel()
    if np.isin(sample, (0, 1)).all() and (values.dtype.kind in "ub" or sample.any()):
        return (
            "the input holds only 0 and 1, so it looks like bits, not LLRs; "
            "an LLR is positive for bit 0 and negative for bit 1"
        )
    if values.dtype.kind == "u":
        return f"unsigned values cannot be LLRs, as they are never negative. {_CENTRE_THEM}"
    if _is_one_clean_symbol(sample[np.isfinite(sample) & (sample != 0)]):
        return None
    sign = "positive" if (sample < 0).any() else "negative"
    return f"the input is never {sign}, so every frame comes out as the same bit. {_CENTRE_THEM}"


def _is_one_clean_symbol(values: NDArray[np.float64]) -> bool:
    """Whether they form one Gaussian peak well clear of 0, as the all-zero codeword's do at high SNR."""
    if not len(values) or np.ptp(values) == 0:
        return True
    values = values / np.abs(values).max()
    spread = (values - values.mean()) / values.std()
    allowed = 4 / len(values) ** 0.5  # standard deviations
    is_gaussian = (
        abs(np.mean(spread**4) - 3) < allowed * 24**0.5 and abs(np.mean(spread**3)) < allowed * 6**0.5
    )
    return bool(is_gaussian and abs(values.mean()) > 3 * values.std())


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
        np.logaddexp(0, -towards_truth * factor).sum() for factor in (1, scales[found.valid, None])
    )
    if as_given - rescaled < _PLAIN_LOG_LIKELIHOOD:
        return None
    size = "small" if np.median(scales) > 1 else "large"
    return (
        f"the input is far too {size} to be LLRs, and this decoder loses frames unless it gets true ones. "
        "Pass it through rs.calibrate(code, soft), or use Decoder.auto or Decoder.fast, which take any scale"
    )
