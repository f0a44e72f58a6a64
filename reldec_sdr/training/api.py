"""`train` and `adapt`."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding.search import search_beats_schedule
from reldec_sdr.policy import STATES, Policy, default_policy, load_policy
from reldec_sdr.policy.clusters import as_clusters
from reldec_sdr.policy.policy import warn_all_zero_only
from reldec_sdr.training import methods
from reldec_sdr.training.agent import Agent, initial_values
from reldec_sdr.training.clustering import make_clusters
from reldec_sdr.training.frames import (
    Source,
    as_ebn0_values,
    mixture,
    recorded,
    simulated,
    waterfall_ebn0,
    working_ebn0,
)
from reldec_sdr.training.hyperparameters import Hyperparameters, hyperparameters
from reldec_sdr.training.recordings import Recording, load_recording
from reldec_sdr.training.search.fitting import fit_search

_METHODS = {"reldec": methods.reldec, "am-reldec": methods.am_reldec}
METHODS = tuple(_METHODS)

_PAPER_FRAMES, _PAPER_SNRS = 15_000, 6
# A longer code gives more steps a frame, so the invariant state needs fewer frames of it.
_INVARIANT_EDGES, _MOST_INVARIANT_FRAMES, _FEWEST_INVARIANT_FRAMES = 10_000_000, 6_000, 300
_LAYER_EDGES, _FEWEST_LAYER_FRAMES = 100_000_000, 150
_MAX_FRAMES = 10**9
# In adaptation, a stored invariant value weighs as much as this many new rewards.
_STORED_VISITS = 200
# The search practises on one failed frame for so many episodes, and draws up to so many frames for each.
_EPISODES_A_FAILURE, _DRAWN_A_FAILURE = 3, 300
_MOST_DRAWN_VALUES = 3 * 10**8  # a few seconds' worth


def train(
    code: Code | PathLike,
    ebn0_db: ArrayLike | None = None,
    method: str = "reldec",
    state: str = "invariant",
    seed: int = 0,
    *,
    frames: int | None = None,
    all_zero: bool | None = None,
    llr: Recording | None = None,
    codewords: Recording | None = None,
    positive_is_one: bool = False,
    cluster_size: int | None = None,
    clustering: str = "contiguous",
    deep: bool = False,
    any_code: bool = False,
    learning_rate: float | None = None,
    discount: float | None = None,
    exploration: float | None = None,
    episode_length: int | None = None,
    loss_threshold: float | None = None,
    progress: bool = False,
    search: bool | None = None,
) -> Policy:
    """Learn the choices of the search, and which check to run next, on BPSK over AWGN or on your own frames.

    Args:
        ebn0_db: the values to train at. The default spans a short code's waterfall.
        method: "reldec", or "am-reldec", which meta-learns a table that `adapt` starts from.
        state: "invariant", for the learned schedule; "layers", for `Decoder.fast` on a quasi-cyclic code;
            or the paper's "hard", which gains only on the all-zero codeword.
        frames: episodes in all. The default is the paper's for "hard", and one pass over `llr` if given.
        all_zero: train on the all-zero codeword. The default is to do so only for "hard".
        llr, codewords: received LLRs (frames, n) and what was sent, as n bits or k information bits a
            frame, or one frame for all. Each is an array, a .npy file or the raw file of a file sink.
        positive_is_one: `llr` has GNU Radio's sign.
        cluster_size, clustering: see `make_clusters`.
        deep: for "hard", a network for each cluster in place of the table.
        any_code: let decoders of other codes use this invariant table.
        learning_rate, discount, exploration: the paper's alpha, beta and epsilon.
        episode_length: in steps for "hard", and in iterations' worth of messages otherwise.
        loss_threshold: a local episode of AM-RELDEC ends once the loss is under this.
        progress: show a progress bar on a terminal.
        search: also fit the shipped search to the frames that `fast` fails on, as is the default for
            "invariant". False gives a policy that holds only a schedule.
    """
    code = load_code(code)
    require_choice("method", method, METHODS)
    require_choice("state", state, STATES)
    if deep and (state, method) != ("hard", "reldec"):
        raise ValueError('deep Q-learning needs state="hard" and method="reldec"')
    if state == "layers" and (any_code or cluster_size is not None):
        raise ValueError("a table over layers serves one code, and its clusters are that code's layers")
    if search and state != "invariant":
        raise ValueError('the search is trained together with state="invariant"')
    settings = hyperparameters(
        state,
        deep,
        learning_rate=learning_rate,
        discount=discount,
        exploration=exploration,
        episode_length=episode_length,
        loss_threshold=loss_threshold,
    )
    rng = np.random.default_rng(seed := require_integer("seed", seed, 0))
    clusters = None if state == "layers" else as_clusters(make_clusters(code, cluster_size, clustering))
    start = Policy(
        state,
        initial_values(code, state, clusters, deep, rng),
        fingerprint=None if any_code else code.fingerprint,
        code_name=code.name,
        clusters=clusters,
        network_ceiling=1 / (1 - settings.discount) if deep else None,
    )
    has_default_ebn0 = ebn0_db is None and llr is None
    if has_default_ebn0:
        ebn0_db = working_ebn0(code) if state == "layers" else waterfall_ebn0(code)
    all_zero = state == "hard" and llr is None if all_zero is None else all_zero
    sources, record = _sources(code, ebn0_db, all_zero, llr, codewords, positive_is_one, rng)
    frames = _frame_count(
        frames, record.get("recorded_frames") or _default_frames(code, state, method, len(sources))
    )
    if state == "hard":
        warn_all_zero_only(stacklevel=2)
    with tqdm(total=frames, unit="frame", desc=method, disable=not progress or None) as bar:
        agent = Agent(start, settings, rng, on_frames=bar.update)
        loss = _METHODS[method](agent, code, sources, frames, rng)
    record |= {"method": method, "frames": frames, "seed": seed, **asdict(settings)}
    if clusters is not None:
        record |= {"cluster_size": int(np.bincount(clusters).max()), "clustering": clustering}
    policy = replace(start, values=agent.arrays[0], training=record, loss=np.array(loss))
    if state != "invariant" or search is False:
        return policy
    if has_default_ebn0:
        # The schedule's values of Eb/N0 hold hardly any failures of a longer code.
        sources, _ = _sources(code, working_ebn0(code), all_zero, None, None, False, rng)
    wanted = -(-min(frames, _default_frames(code, state, method, 1)) // _EPISODES_A_FAILURE)
    most_drawn = record.get(
        "recorded_frames", min(_DRAWN_A_FAILURE * wanted, _MOST_DRAWN_VALUES // code.columns)
    )
    networks, failures = _fitted_search(default_policy(), code, sources, wanted, most_drawn, rng)
    return replace(policy, search=networks, training=record | {"search_frames": failures})


def adapt(
    policy: Policy | PathLike,
    code: Code | PathLike,
    ebn0_db: ArrayLike | None = None,
    *,
    frames: int | None = None,
    llr: Recording | None = None,
    codewords: Recording | None = None,
    positive_is_one: bool = False,
    seed: int = 0,
) -> Policy:
    """A copy of the global `policy`, adapted to the present channel by the paper's Algorithm 5.

    It learns from `frames` simulated frames (75 by default) at `ebn0_db`, or from `llr` and
    `codewords` as in `train`. The hyper-parameters are those that `policy` was trained with.
    If it holds a search, that learns from those of the frames that `fast` fails on.
    """
    code = load_code(code)
    policy = load_policy(policy, code)
    policy.require_fits(code)
    if ebn0_db is None and llr is None:
        raise ValueError("adaptation needs ebn0_db, or llr and codewords")
    rng = np.random.default_rng(seed := require_integer("seed", seed, 0))
    all_zero = llr is None and bool(policy.training.get("all_zero"))
    sources, record = _sources(code, ebn0_db, all_zero, llr, codewords, positive_is_one, rng)
    frames = _frame_count(frames, record.get("recorded_frames", methods.PASS_FRAMES))
    trained_with = {field.name: policy.training.get(field.name) for field in fields(Hyperparameters)}
    settings = hyperparameters(policy.state, policy.network_ceiling is not None, **trained_with)
    agent = Agent(policy, settings, rng, _STORED_VISITS)
    loss = agent.learn(code, mixture(sources, rng), frames, may_end_early=True)
    record |= {"frames": frames, "seed": seed}
    networks = policy.search
    if networks is not None:
        most_drawn = min(frames, record.get("recorded_frames", frames))
        networks, record["search_frames"] = _fitted_search(policy, code, sources, frames, most_drawn, rng)
    training = policy.training | {"adaptation": record}
    return replace(policy, values=agent.arrays[0], training=training, loss=np.array([loss]), search=networks)


def _fitted_search(
    start: Policy, code: Code, sources: list[Source], wanted: int, most_drawn: int, rng: np.random.Generator
) -> tuple[NDArray[np.float32], int]:
    """On a code that `auto` does not search, the networks stay as they are."""
    assert start.search is not None
    if not search_beats_schedule(code):
        return start.search, 0
    return fit_search(start.search, code, mixture(sources, rng), wanted, most_drawn, rng)


def _sources(
    code: Code,
    ebn0_db: ArrayLike | None,
    all_zero: bool,
    llr: Recording | None,
    codewords: Recording | None,
    positive_is_one: bool,
    rng: np.random.Generator,
) -> tuple[list[Source], dict[str, Any]]:
    """One source of frames for each SNR, and what the policy records of them."""
    if llr is None and codewords is None and ebn0_db is not None:
        values = as_ebn0_values(ebn0_db)
        sources = [simulated(code, value, all_zero, rng) for value in values]
        return sources, {"ebn0_db": values, "all_zero": bool(all_zero)}
    if ebn0_db is not None and llr is not None:
        raise ValueError("give either ebn0_db or llr, not both")
    if all_zero and codewords is None:
        codewords = np.zeros(code.k, np.uint8)
    if llr is None or codewords is None:
        raise ValueError("training on your own frames needs both llr and the codewords that were sent")
    received, words = load_recording(code, llr, codewords, positive_is_one)
    record = {"recorded_frames": len(received), "all_zero": not words.any()}
    return recorded(code, received, words, _PAPER_SNRS), record


def _default_frames(code: Code, state: str, method: str, snrs: int) -> int:
    if state == "layers":
        return max(_FEWEST_LAYER_FRAMES, min(_MOST_INVARIANT_FRAMES, _LAYER_EDGES // code.edges))
    if state == "invariant":
        return max(_FEWEST_INVARIANT_FRAMES, min(_MOST_INVARIANT_FRAMES, _INVARIANT_EDGES // code.edges))
    return _PAPER_FRAMES if method == "reldec" else methods.META_ITERATIONS * methods.PASS_FRAMES * (snrs + 1)


def _frame_count(frames: int | None, default: int) -> int:
    return require_integer("frames", default if frames is None else frames, 1, _MAX_FRAMES)
