"""Input that cannot be what the user meant. Decoder checks it, so this cannot be in `diagnosis`."""

from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.decoding.probe import Probe

_GLANCE = 6  # values; 31 of 32 real frames show both signs in so few
_FEWEST_JUDGED_VALUES = 128  # fewer may have one sign by chance
_MOST_JUDGED_VALUES = 2**16  # bounds the time that a batch takes
_STRAY_SHARE = 0.03  # of the values; noise may carry this many across 0
_TRIED_FRAMES = 4  # decoded to judge the scale
_TRIED_VALUES = 2**13  # in those frames, so that long codes try fewer
_ORDINARY_SCALES = (0.5, 1.4)  # factors to true LLRs that are not worth a trial
_PLAIN_LOG_LIKELIHOOD = 15  # nats: odds of three million to one

_CENTRE_THEM = (
    "Soft bits are centred on 0, with the sign giving the bit: from offset binary subtract the midpoint "
    "(128 for bytes), turn probabilities into log(p0 / p1), and write 1 - 2.0 * bits, as 1 - 2 * bits "
    "wraps round in uint8"
)
_ALL_ALIKE = f"so every frame comes out as the same bit. {_CENTRE_THEM}"


class SignFault(Enum):
    """How values lie on one side of 0, and the library's words for it."""

    BITS = (
        "the input holds only 0 and 1, so it looks like bits, not LLRs; "
        "an LLR is positive for bit 0 and negative for bit 1"
    )
    UNSIGNED = f"unsigned values cannot be LLRs, as they are never negative. {_CENTRE_THEM}"
    NEVER_NEGATIVE = f"the input is never negative, {_ALL_ALIKE}"
    NEVER_POSITIVE = f"the input is never positive, {_ALL_ALIKE}"
    RARELY_NEGATIVE = f"the input is almost never negative, {_ALL_ALIKE}"
    RARELY_POSITIVE = f"the input is almost never positive, {_ALL_ALIKE}"


def sign_problem(values: NDArray[Any]) -> str | None:
    return fault.value if (fault := sign_fault(values)) else None


def inversion_problem(positive_is_one: bool) -> str:
    return (
        "the input has the other sign, so its words are inverted and break what is known of the code; "
        f"pass positive_is_one={not positive_is_one}"
    )


def sign_fault(values: NDArray[Any]) -> SignFault | None:
    """What is wrong, if `values`, (frames, n) or (n,), lie on one side of 0."""
    if values.size < _FEWEST_JUDGED_VALUES:
        return _one_sided_fault(values) if values.size and values.dtype.kind in "ub" else None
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
    return _one_sided_fault(values, min(negatives, positives) > 0) if negatives or positives else None


def _one_sided_fault(values: NDArray[Any], has_strays: bool = False) -> SignFault | None:
    frames = np.atleast_2d(values)
    sample = frames[:: -(-frames.size // _MOST_JUDGED_VALUES)].astype(np.float64).ravel()
    if np.isin(sample, (0, 1)).all() and sample.any():
        return SignFault.BITS
    if values.dtype.kind == "u":
        return SignFault.UNSIGNED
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
    if sample.mean() < 0:
        return SignFault.RARELY_POSITIVE if has_strays else SignFault.NEVER_POSITIVE
    return SignFault.RARELY_NEGATIVE if has_strays else SignFault.NEVER_NEGATIVE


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
