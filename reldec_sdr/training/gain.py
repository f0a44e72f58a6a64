"""`measure_gain`: the work of a learned schedule against that of layered decoding."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding import Decoder
from reldec_sdr.policy import Policy, load_policy, make_policy
from reldec_sdr.policy.layers import shipped_layer_policy
from reldec_sdr.policy.load import PolicySource
from reldec_sdr.training.recordings import Recording
from reldec_sdr.training.trials import Trial, trials

_EDGES_OF_A_POINT, _FEWEST_FRAMES, _MOST_FRAMES = 1_500_000, 20, 1000
_SPEED_OF_LAYERS, _SPEED_OF_NETWORKS = 10, 0.1


@dataclass(frozen=True)
class Gain:
    """How decoders did on the same frames: "policy", "layered" and, if there is such a table, "shipped"."""

    ebn0_db: float | None
    """None for recorded frames."""
    frames: int
    all_zero: bool
    iterations: dict[str, float]
    """The mean work for a frame: its check-to-variable messages over the code's edges."""
    frame_errors: dict[str, int]

    @property
    def saved(self) -> float:
        """The share of layered decoding's work that the policy saves; below 0 if it takes more."""
        return self.saved_by("policy")

    def saved_by(self, name: str) -> float:
        layered = self.iterations["layered"]
        return 1 - self.iterations[name] / layered if layered else 0.0


def measure_gain(
    code: Code | PathLike,
    policy: PolicySource,
    ebn0_db: ArrayLike | None = None,
    frames: int | None = None,
    seed: int = 0,
    *,
    all_zero: bool = False,
    llr: Recording | None = None,
    codewords: Recording | None = None,
    positive_is_one: bool = False,
) -> list[Gain]:
    """The work and the frame errors of `policy` and of layered decoding, for each Eb/N0.

    Both have 50 iterations' worth of work, and stop as soon as they have a codeword.

    Args:
        ebn0_db: by default the values that it was trained at, or else the code's waterfall.
        frames: for each value; by default up to 1,000, and fewer of a long code. Whatever the seed, they
            are not those of `train`.
        all_zero: send the all-zero codeword in place of random ones.
        llr, codewords, positive_is_one: your own frames in place of simulated ones, as for `train`.
    """
    code = load_code(code)
    policy = load_policy(policy, code)
    decoders = _decoders(code, policy)
    default = _default_frames(code, policy)
    points = trials(code, policy, ebn0_db, frames, default, seed, all_zero, llr, codewords, positive_is_one)
    return [_compare(decoders, point) for point in points]


def _default_frames(code: Code, policy: Policy) -> int:
    speed = (
        _SPEED_OF_LAYERS if policy.state == "layers" else _SPEED_OF_NETWORKS if policy.network_ceiling else 1
    )
    return int(np.clip(round(speed * _EDGES_OF_A_POINT / code.edges, -1), _FEWEST_FRAMES, _MOST_FRAMES))


def _decoders(code: Code, policy: Policy) -> dict[str, Decoder]:
    if policy.state != "layers":
        return {
            "policy": Decoder(code, policy=policy),
            "layered": Decoder(code, "layered"),
            "shipped": Decoder(code),
        }
    # Equal values run the layers in turn. Plain sweeps would be unfair: they stop only between iterations.
    tables = {
        "policy": policy,
        "layered": make_policy(lambda _: 1, code, "layers"),
        "shipped": shipped_layer_policy(code),
    }
    return {name: Decoder.fast(code, policy=table) for name, table in tables.items() if table is not None}


def _compare(decoders: dict[str, Decoder], trial: Trial) -> Gain:
    frames, work, errors = 0, dict.fromkeys(decoders, 0.0), dict.fromkeys(decoders, 0)
    for llr, bits in trial.batches:
        frames += len(llr)
        for name, decoder in decoders.items():
            result = decoder.decode(llr, warn=False)
            work[name] += int(result.messages.sum()) / decoder.code.edges
            errors[name] += int((result.bits != bits).any(axis=1).sum())
    return Gain(
        trial.ebn0_db, frames, trial.all_zero, {name: total / frames for name, total in work.items()}, errors
    )


def format_gains(gains: Sequence[Gain]) -> str:
    """A table of gains that were measured alike, a line for each."""
    names = [name for name in ("layered", "policy", "shipped") if name in gains[0].iterations]
    heads = "".join(f"{name:>9}" for name in names)
    lines = [
        f"{'':16}{'work, in iterations':>{len(heads)}}{'':8}{'frame errors':>{len(heads)}}",
        f"{'Eb/N0':>8}{'frames':>8}{heads}{'saved':>8}{heads}",
    ]
    for gain in gains:
        place = "recorded" if gain.ebn0_db is None else f"{gain.ebn0_db:g} dB"
        work = "".join(f"{gain.iterations[name]:9.2f}" for name in names)
        errors = "".join(f"{gain.frame_errors[name]:9,}" for name in names)
        lines.append(f"{place:>8}{gain.frames:8,}{work}{round(100 * gain.saved):7}%{errors}")
    return "\n".join(lines)


def _saved(gains: Sequence[Gain], name: str) -> str:
    low, high = (round(100 * pick(gain.saved_by(name) for gain in gains)) for pick in (min, max))
    return f"{low}%" if low == high else f"{low} to {high}%"


def summarise_gains(gains: Sequence[Gain]) -> str:
    """One sentence on gains that were measured alike."""
    errors = {name: sum(gain.frame_errors[name] for gain in gains) for name in ("policy", "layered")}
    words = "the all-zero codeword only" if gains[0].all_zero else "random codewords"
    if gains[0].ebn0_db is None and not gains[0].all_zero:
        words = "your recording"
    shipped = f" (the shipped policy: {_saved(gains, 'shipped')})" if "shipped" in gains[0].iterations else ""
    return (
        f"{_saved(gains, 'policy')} of the work saved on {words}{shipped}, with "
        f"{errors['policy']:,} frame errors against {errors['layered']:,} "
        f"in {sum(gain.frames for gain in gains):,} fresh frames"
    )
