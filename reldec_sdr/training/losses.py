"""`count_lost_frames`: the frames that sum-product loses, and `auto` with each of two policies."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.special import bdtr

from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding import Decoder
from reldec_sdr.policy import load_policy
from reldec_sdr.policy.load import PolicySource
from reldec_sdr.training.recordings import Recording
from reldec_sdr.training.trials import Trial, trials

# Without a number of frames, an Eb/N0 ends at the first of these limits on sum-product, after a few seconds.
_MOST_MESSAGES = 600_000_000
_MOST_FAILED, _MOST_FAILED_EDGES = 1000, 1_000_000
_MOST_FRAMES = 300_000
_SIGNIFICANCE = 0.05
_HEADINGS = {"sum-product": "sum-product", "shipped": "auto, shipped", "policy": "auto, yours"}


@dataclass(frozen=True)
class LostFrames:
    """The frames that "sum-product" got wrong, and `auto` with the "shipped" policy and your "policy"."""

    ebn0_db: float | None
    """None for recorded frames."""
    frames: int
    lost: dict[str, int]
    lost_by_both: int
    """By the shipped policy and by yours."""


def count_lost_frames(
    code: Code | PathLike,
    policy: PolicySource,
    ebn0_db: ArrayLike | None = None,
    frames: int | None = None,
    seed: int = 0,
    *,
    llr: Recording | None = None,
    codewords: Recording | None = None,
    positive_is_one: bool = False,
) -> list[LostFrames]:
    """For each Eb/N0, on random codewords. The arguments are those of `measure_gain`, except that
    by default it goes on until sum-product has lost up to 1,000 frames, or for a few seconds."""
    code = load_code(code)
    policy = load_policy(policy, code)
    decoders = {
        "sum-product": Decoder(code, "layered", stop="iteration"),
        "shipped": Decoder.auto(code),
        "policy": Decoder.auto(code, policy=policy),
    }
    points = trials(code, policy, ebn0_db, frames, _MOST_FRAMES, seed, False, llr, codewords, positive_is_one)
    return [_count(decoders, point, may_end_early=frames is None and llr is None) for point in points]


def _count(decoders: dict[str, Decoder], trial: Trial, may_end_early: bool) -> LostFrames:
    frames, both, messages, lost = 0, 0, 0, dict.fromkeys(decoders, 0)
    most_failed = min(_MOST_FAILED, _MOST_FAILED_EDGES / decoders["policy"].code.edges)
    for llr, bits in trial.batches:
        results = {name: decoder.decode(llr, warn=False) for name, decoder in decoders.items()}
        wrong = {name: (result.bits != bits).any(axis=1) for name, result in results.items()}
        frames, both = frames + len(llr), both + int((wrong["shipped"] & wrong["policy"]).sum())
        lost = {name: count + int(wrong[name].sum()) for name, count in lost.items()}
        messages += int(results["sum-product"].messages.sum())
        if may_end_early and (lost["sum-product"] >= most_failed or messages >= _MOST_MESSAGES):
            break
    return LostFrames(trial.ebn0_db, frames, lost, both)


def format_lost_frames(points: Sequence[LostFrames]) -> str:
    """A table with a line for each."""
    lines = [f"{'Eb/N0':>8}{'frames':>11}" + "".join(f"{heading:>15}" for heading in _HEADINGS.values())]
    for point in points:
        place = "recorded" if point.ebn0_db is None else f"{point.ebn0_db:g} dB"
        lines.append(
            f"{place:>8}{point.frames:11,}" + "".join(f"{point.lost[name]:15,}" for name in _HEADINGS)
        )
    return "\n".join(lines)


def summarise_lost_frames(points: Sequence[LostFrames]) -> str:
    """The totals, and whether the policies differ by more than chance, by McNemar's exact test."""
    textbook, shipped, own = (sum(point.lost[name] for point in points) for name in _HEADINGS)
    both, frames = sum(point.lost_by_both for point in points), sum(point.frames for point in points)
    if not textbook + shipped + own:
        verdict = "These frames are too strong to tell them apart."
    elif 2 * bdtr(min(own, shipped) - both, own + shipped - 2 * both, 0.5) > _SIGNIFICANCE:
        verdict = "The two policies are alike, within chance."
    elif own < shipped:
        verdict = "Yours is the better one."
    else:
        verdict = "The shipped one is better; keep to it."
    return (
        f"Of {frames:,} fresh frames, sum-product lost {textbook:,}, the shipped policy {shipped:,} "
        f"and yours {own:,}. {verdict}"
    )
