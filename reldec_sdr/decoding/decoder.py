"""`Decoder`, and `make_decoder`, which builds one from a name."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, Crc, load_code
from reldec_sdr.decoding.cascade import Calibration
from reldec_sdr.decoding.llr import as_llr
from reldec_sdr.decoding.orders import Order, as_order
from reldec_sdr.decoding.probe import probe_of
from reldec_sdr.decoding.result import DecodeResult
from reldec_sdr.decoding.settings import DECODERS, PROFILES, SCHEDULES, Settings
from reldec_sdr.decoding.stages import Stages
from reldec_sdr.decoding.suspicions import inversion_problem, scale_problem, sign_problem
from reldec_sdr.decoding.syndromes import move_result, offsets_of, without_offsets
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.policy import Policy, default_policy, load_policy
from reldec_sdr.policy.clusters import as_clusters
from reldec_sdr.policy.load import PolicySource

_MAX_THREADS = 1024


class Decoder:
    """Belief propagation on `code`. One decoder can serve several threads at once.

    Args:
        code: a Code, a built-in name or the path of a matrix file.
        schedule: which check runs next; one of `SCHEDULES`.
        policy: for "learned", a Policy, a table of your own (see `make_policy`) or the file of either.
            None takes the shipped policy.
        rule: what a check computes; one of `RULES`.
        max_iterations: for a schedule without iterations, a budget of this many times `code.edges` messages.
        stop: "check" ends a frame as soon as all parities hold, "iteration" tests that after each
            iteration, and "crc" then also accepts a frame whose CRC holds.
        threads: how many share a batch. Results do not depend on it.
        crc: a Crc or its name, over the information bits. If given, `valid` needs it to hold.
        seed: of the "random" schedule.
        scale, offset: a min-sum check sends scale * minimum - offset. Each rule has its defaults.
        clusters: each check's cluster (see `make_clusters`); the checks of a cluster run together.
        threshold_step: how much the threshold of "rbl-bp" rises each iteration.
        order: for "fixed", the checks (from 0) in the order that they run, or with `clusters` the clusters.
            Each must appear, and may repeat: the budget is `max_iterations` times `code.edges` messages.
            Without an order it is the natural one, as for "layered".
        layer_order: in place of `order`, the layers (block rows) of a quasi-cyclic code.
    """

    def __init__(
        self,
        code: Code | PathLike,
        schedule: str = "learned",
        policy: PolicySource | None = None,
        rule: str = "sum-product",
        max_iterations: int = 50,
        stop: str = "check",
        threads: int = 1,
        *,
        crc: Crc | str | None = None,
        seed: int = 0,
        scale: float | None = None,
        offset: float | None = None,
        clusters: ArrayLike | None = None,
        threshold_step: float = 0.5,
        order: Order | None = None,
        layer_order: Order | None = None,
    ) -> None:
        if isinstance(schedule, str) and schedule in PROFILES:
            raise ValueError(f"{schedule!r} is a profile, not a schedule; use Decoder.{schedule}(code)")
        if require_choice("schedule", schedule, SCHEDULES) != "learned" and policy is not None:
            raise ValueError(f'only the "learned" schedule takes a policy, not {schedule!r}')
        if schedule != "fixed" and (order is not None or layer_order is not None):
            raise ValueError(f'only the "fixed" schedule takes an order, not {schedule!r}')
        code = load_code(code)
        settings = Settings(
            name=schedule,
            max_iterations=max_iterations,
            stop=stop,
            crc=_as_crc(crc),
            rule=rule,
            scale=scale,
            offset=offset,
            seed=seed,
            clusters=as_clusters(clusters, code.checks),
            threshold_step=threshold_step,
        )
        if schedule == "fixed":
            settings.order = as_order(code, order, layer_order, settings.clusters)
        if schedule == "learned":
            settings = settings.with_policy(default_policy() if policy is None else load_policy(policy, code))
        self._set_up(code, settings, threads)

    @classmethod
    def fast(
        cls,
        code: Code | PathLike,
        max_iterations: int = 50,
        threads: int = 1,
        *,
        crc: Crc | str | None = None,
        stop: str = "iteration",
        policy: PolicySource | None = None,
        sweeps: bool = False,
    ) -> "Decoder":
        """The highest throughput: layered decoding on 8-bit SIMD lanes. It takes soft values of any scale.

        `policy` is a table over layers, from `train(code, state="layers")`. None takes the shipped one where
        there is one, unless `sweeps` asks for the layers in their natural order.
        """
        require_choice("stop rule for Decoder.fast", stop, ("iteration", "crc"))
        if sweeps and policy is not None:
            raise ValueError("sweeps follow no table; leave out either policy or sweeps")
        settings = Settings("fast", max_iterations, stop, _as_crc(crc))
        code = load_code(code)
        return cls._build(code, settings if sweeps else settings.with_tables(code, policy), threads)

    @classmethod
    def auto(
        cls,
        code: Code | PathLike,
        max_iterations: int = 50,
        threads: int = 1,
        *,
        crc: Crc | str | None = None,
        stop: str = "check",
        policy: PolicySource | None = None,
        rule: str = "sum-product",
    ) -> "Decoder":
        """`fast`, then a learned search of the frames that it leaves; on long codes, the learned schedule.

        It takes soft values of any scale. A word that the search is not sure of is `rescued`, and is `valid`
        only if `crc` holds. `max_iterations` limits `fast` and the schedule; the search ends by itself.
        `policy` replaces the table of the first stage if it is one over layers, and else the later stages'.
        With a policy that holds only a schedule, or another `rule`, the schedule runs before the search.
        """
        code, settings = load_code(code), Settings("auto", max_iterations, stop, _as_crc(crc), rule)
        return cls._build(code, settings.with_tables(code, policy), threads)

    @classmethod
    def best(
        cls,
        code: Code | PathLike,
        max_iterations: int = 50,
        threads: int = 1,
        *,
        crc: Crc | str | None = None,
        stop: str = "check",
        policy: PolicySource | None = None,
        rule: str = "sum-product",
    ) -> "Decoder":
        """The lowest error rate: `auto` with a wider and longer search, then ordered-statistics decoding.

        Words from the last are marked `rescued`, and are `valid` only if `crc` is given and holds.
        """
        code, settings = load_code(code), Settings("best", max_iterations, stop, _as_crc(crc), rule)
        return cls._build(code, settings.with_tables(code, policy), threads)

    @classmethod
    def _build(
        cls, code: Code, settings: Settings, threads: int, graph: TannerGraph | None = None
    ) -> "Decoder":
        decoder = cls.__new__(cls)
        decoder._set_up(code, settings, threads, graph)
        return decoder

    def _set_up(self, code: Code, settings: Settings, threads: int, graph: TannerGraph | None = None) -> None:
        settings.require_fits(code)
        self._code, self._settings = code, settings
        self._threads = require_integer("threads", threads, 1, _MAX_THREADS)
        self._graph = graph or TannerGraph(code.H, code.lifting)
        self._stages = Stages(code, self._graph, settings, self._threads)
        self._needs_llrs = settings.name not in PROFILES and settings.rule in (
            "sum-product",
            "offset-min-sum",
        )
        self._has_checked_scale = False

    @property
    def code(self) -> Code:
        return self._code

    @property
    def name(self) -> str:
        """The schedule, "fast", "auto" or "best"."""
        return self._settings.name

    @property
    def policy(self) -> Policy | None:
        """That of the learned schedule and the search; for "fast", its table over layers if it has one."""
        return self._settings.policy or self._settings.layer_policy

    @property
    def crc(self) -> Crc | None:
        return self._settings.crc

    @property
    def max_iterations(self) -> int:
        return self._settings.max_iterations

    @property
    def lanes(self) -> int:
        """How many frames it decodes side by side. Batches many times this large run fastest."""
        return self._stages.lanes

    def settings(self) -> dict[str, Any]:
        """All that affects its results, apart from the code, as values that JSON can hold."""
        return self._settings.describe()

    def with_policy(self, policy: PolicySource | None) -> "Decoder":
        """A decoder like this one with another policy. Cheap enough to call between frames."""
        if self.name not in ("learned", *PROFILES):
            raise ValueError(f"the {self.name} decoder has no policy to replace")
        if policy is None:
            settings = self._settings.with_tables(self._code, None)
        else:
            settings = self._settings.with_policy(load_policy(policy, self._code))
        return self._build(self._code, settings, self._threads, self._graph)

    def first_stage(self) -> "Decoder":
        """The `fast` decoder that "auto" or "best" starts with. Any other decoder gives itself."""
        if self.name not in ("auto", "best"):
            return self
        stop = "crc" if self._settings.stop == "crc" else "iteration"
        settings = replace(self._settings, name="fast", stop=stop, policy=None)
        return self._build(self._code, settings, self._threads, self._graph)

    def decode(
        self,
        llr: ArrayLike,
        posteriors: bool = False,
        *,
        positive_is_one: bool = False,
        calibrator: Calibration | None = None,
        warn: bool = True,
        syndrome: ArrayLike | None = None,
    ) -> DecodeResult:
        """Decode `llr`, (frames, n) or one frame (n,), each value log P(0)/P(1).

        NaN is an erasure and huge values saturate. `posteriors` asks for the LLRs after decoding too.
        `positive_is_one` says that `llr` has GNU Radio's sign; the posteriors keep the library's.
        With an `rs.Calibrator`, `llr` may have any scale, and results depend on the frames it remembers.
        Unless `warn` is false, one-sided input, or plainly the wrong sign or scale, gives a warning.
        With `syndrome`, (frames, checks) or one for all, it seeks the word that has this `code.syndrome`
        in place of a codeword, as key reconciliation does. That word is `codewords` of the result.
        """
        values = as_llr(llr, self._code)
        if calibrator is not None:
            _require_calibrator(calibrator, self._code)
        is_suspect = warn and _warn(sign_problem(values))
        if syndrome is not None:
            offsets = offsets_of(self._code, syndrome, values.shape)
            values = without_offsets(self._code, values, offsets)
        negated = positive_is_one
        if calibrator is not None and self.name not in PROFILES:
            values, negated = calibrator.calibrate(values, positive_is_one=positive_is_one), False
        result = self._stages.decode(values, posteriors, negated, calibrator, syndrome is not None)
        vetting = self._stages.vetting
        may_be_inverted = vetting.sees_inversion and warn and syndrome is None and not result.valid.any()
        if may_be_inverted and vetting.is_inverted(result.codewords):
            is_suspect = _warn(inversion_problem(positive_is_one))
        # For a lone frame that decodes, the check would cost as much as the decoding.
        if self._needs_llrs and (values.ndim == 2 or not self._has_checked_scale or not result.valid):
            self._has_checked_scale = True
            if warn and not is_suspect and calibrator is None:
                _warn(scale_problem(probe_of(self._code), np.atleast_2d(values), positive_is_one))
        return result if syndrome is None else move_result(result, offsets)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._build, (self._code, self._settings, self._threads)

    def __str__(self) -> str:
        return f"{self.name} for {self._code.name}"

    def __repr__(self) -> str:
        return f"<Decoder {self.name} for {self._code.name}>"


def make_decoder(code: Code | PathLike, name: str, **options: Any) -> Decoder:
    """The decoder for one of `DECODERS`: a schedule or a profile. `options` are its other arguments."""
    if require_choice("decoder", name, DECODERS) in SCHEDULES:
        build: Callable[..., Decoder] = partial(Decoder, code, name)
    else:
        build = partial(getattr(Decoder, name), code)
    known = inspect.signature(build).parameters
    for option in options:
        require_choice(f"option of the {name} decoder:", option, known)
    return build(**options)


def _as_crc(crc: Crc | str | None) -> Crc | None:
    return None if crc is None else Crc.named(crc)


def _require_calibrator(calibrator: Calibration, code: Code) -> None:
    own = getattr(calibrator, "code", None)
    if own is not code and not (
        isinstance(own, Code)
        and own.fingerprint == code.fingerprint
        and np.array_equal(own.sent_positions, code.sent_positions)
    ):
        raise ValueError(f"calibrator must be an rs.Calibrator of {code.name}")


def _warn(problem: str | None) -> bool:
    if problem:
        warnings.warn(problem, stacklevel=3)
    return bool(problem)
