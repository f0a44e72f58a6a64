"""`measure_gain`: a policy against layered decoding, on frames that it was not trained on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding import Decoder
from reldec_sdr.policy import Policy, load_policy, make_policy
from reldec_sdr.policy.layers import shipped_layer_policy
from reldec_sdr.policy.load import PolicySource
from reldec_sdr.training.frames import as_ebn0_values, waterfall_ebn0, working_ebn0
from reldec_sdr.training.recordings import Recording, load_recording

MAX_TEST_FRAMES = 10**9

_EDGES_OF_A_POINT, _FEWEST_FRAMES, _MOST_FRAMES = 1_500_000, 20, 1000
_SPEED_OF_LAYERS, _SPEED_OF_NETWORKS = 10, 0.1
_VALUES_OF_A_BATCH = 2**20
# Training seeds its generator with one number, so a pair never repeats its frames.
_TEST_STREAM = 1

Batch = tuple[NDArray[Any], NDArray[np.uint8]]
"""LLRs, and the information bits that were sent."""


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
        layered = self.iterations["layered"]
        return 1 - self.iterations["policy"] / layered if layered else 0.0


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
    if llr is not None or codewords is not None:
        if llr is None or codewords is None or ebn0_db is not None:
            raise ValueError("your own frames need both llr and codewords, and no ebn0_db")
        received, words = load_recording(code, llr, codewords, positive_is_one)
        parts = _batches(code, len(received) if frames is None else min(_count(frames), len(received)))
        own = ((received[part], words[part][:, code.info_positions]) for part in parts)
        return [_compare(decoders, own, None, not words.any())]
    if ebn0_db is None:
        waterfall = working_ebn0 if policy.state == "layers" else waterfall_ebn0
        ebn0_db = (policy.code_name == code.name and policy.training.get("ebn0_db")) or waterfall(code)
    frames = _default_frames(code, policy) if frames is None else _count(frames)
    rng = np.random.default_rng([require_integer("seed", seed, 0), _TEST_STREAM])
    return [
        _compare(decoders, _simulated(code, value, frames, all_zero, rng), value, all_zero)
        for value in as_ebn0_values(ebn0_db)
    ]


def _count(frames: int) -> int:
    return require_integer("frames", frames, 1, MAX_TEST_FRAMES)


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


def _batches(code: Code, frames: int) -> Iterator[slice]:
    size = max(1, _VALUES_OF_A_BATCH // code.columns)
    return (slice(first, min(first + size, frames)) for first in range(0, frames, size))


def _simulated(
    code: Code, ebn0_db: float, frames: int, all_zero: bool, rng: np.random.Generator
) -> Iterator[Batch]:
    for part in _batches(code, frames):
        bits = code.random_bits(part.stop - part.start, rng) * np.uint8(not all_zero)
        yield awgn_llr(code.encode(bits), ebn0_db, code.rate, rng), bits


def _compare(
    decoders: dict[str, Decoder], batches: Iterable[Batch], ebn0_db: float | None, all_zero: bool
) -> Gain:
    frames, work, errors = 0, dict.fromkeys(decoders, 0.0), dict.fromkeys(decoders, 0)
    for llr, bits in batches:
        frames += len(llr)
        for name, decoder in decoders.items():
            result = decoder.decode(llr, warn=False)
            work[name] += int(result.messages.sum()) / decoder.code.edges
            errors[name] += int((result.bits != bits).any(axis=1).sum())
    return Gain(
        ebn0_db, frames, bool(all_zero), {name: total / frames for name, total in work.items()}, errors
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


def summarise_gains(gains: Sequence[Gain]) -> str:
    """One sentence on gains that were measured alike."""
    low, high = (round(100 * pick(gain.saved for gain in gains)) for pick in (min, max))
    errors = {name: sum(gain.frame_errors[name] for gain in gains) for name in ("policy", "layered")}
    words = "the all-zero codeword only" if gains[0].all_zero else "random codewords"
    if gains[0].ebn0_db is None and not gains[0].all_zero:
        words = "your recording"
    return (
        f"{low}{'' if low == high else f' to {high}'}% of the work saved on {words}, with "
        f"{errors['policy']:,} frame errors against {errors['layered']:,} "
        f"in {sum(gain.frames for gain in gains):,} fresh frames"
    )
