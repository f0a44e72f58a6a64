"""`Decoder`, and `make_decoder`, which builds one from a name."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, Crc, load_code
from reldec_sdr.decoding.cascade import CascadeEngine
from reldec_sdr.decoding.engines import Engine, FloatEngine, Int8Engine
from reldec_sdr.decoding.llr import ColumnMap, as_llr
from reldec_sdr.decoding.result import DecodeResult
from reldec_sdr.decoding.settings import DECODERS, SCHEDULES, Settings
from reldec_sdr.decoding.threads import UNINTERRUPTED_SECONDS, piece_size, run_pieces
from reldec_sdr.kernels.graph import TannerGraph
from reldec_sdr.kernels.outputs import LoneOutputs, Outputs
from reldec_sdr.policy import Policy, default_policy, load_policy
from reldec_sdr.policy.clusters import as_clusters

_MAX_THREADS = 1024
_ENGINES: dict[str, Callable[[Code, TannerGraph, Settings], Engine]] = {
    "fast": Int8Engine,
    "best": CascadeEngine,
}


class Decoder:
    """Belief propagation on `code`. One decoder can serve several threads at once.

    Args:
        code: a Code, a built-in name or the path of a matrix file.
        schedule: which check runs next; one of `SCHEDULES`.
        policy: for "learned", a Policy or the path of its file. None takes the shipped table.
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
    """

    def __init__(
        self,
        code: Code | PathLike,
        schedule: str = "learned",
        policy: Policy | PathLike | None = None,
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
    ) -> None:
        if isinstance(schedule, str) and schedule in _ENGINES:
            raise ValueError(f"{schedule!r} is a profile, not a schedule; use Decoder.{schedule}(code)")
        if require_choice("schedule", schedule, SCHEDULES) != "learned" and policy is not None:
            raise ValueError(f'only the "learned" schedule takes a policy, not {schedule!r}')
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
            policy=_as_policy(policy) if schedule == "learned" else None,
        )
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
    ) -> "Decoder":
        """The highest throughput: layered min-sum on 8-bit SIMD lanes. It takes LLRs of any scale."""
        require_choice("stop rule for Decoder.fast", stop, ("iteration", "crc"))
        return cls._build(load_code(code), Settings("fast", max_iterations, stop, _as_crc(crc)), threads)

    @classmethod
    def best(
        cls,
        code: Code | PathLike,
        max_iterations: int = 50,
        threads: int = 1,
        *,
        crc: Crc | str | None = None,
        policy: Policy | PathLike | None = None,
    ) -> "Decoder":
        """The lowest error rate: `fast`, then the learned schedule, then ordered-statistics decoding.

        The first two stages each have `max_iterations`. Frames from the last are marked `rescued`,
        and are `valid` only if `crc` is given and holds.
        """
        settings = Settings("best", max_iterations, "check", _as_crc(crc), policy=_as_policy(policy))
        return cls._build(load_code(code), settings, threads)

    @classmethod
    def _build(
        cls, code: Code, settings: Settings, threads: int, graph: TannerGraph | None = None
    ) -> "Decoder":
        decoder = cls.__new__(cls)
        decoder._set_up(code, settings, threads, graph)
        return decoder

    def _set_up(self, code: Code, settings: Settings, threads: int, graph: TannerGraph | None = None) -> None:
        settings.require_fits(code)
        self._code, self._settings, self._edges = code, settings, code.edges
        self._threads = require_integer("threads", threads, 1, _MAX_THREADS)
        self._graph = graph or TannerGraph(code.H, code.lifting)
        self._engine = _ENGINES.get(settings.name, FloatEngine)(code, self._graph, settings)
        self._column_map = ColumnMap(code)
        self._worst_frame_seconds = settings.max_iterations * code.edges * self._engine.seconds_per_message
        # Kernels that stop on the CRC have checked it already.
        self._unchecked_crc = None if settings.stop == "crc" else settings.crc
        is_plain = self._unchecked_crc is None and settings.name != "best"
        self._has_lone_path = is_plain and self._worst_frame_seconds < UNINTERRUPTED_SECONDS
        info = code.info_positions
        self._info = slice(int(info[0]), int(info[-1]) + 1) if np.all(np.diff(info) == 1) else info

    @property
    def code(self) -> Code:
        return self._code

    @property
    def name(self) -> str:
        """The schedule, "fast" or "best"."""
        return self._settings.name

    @property
    def policy(self) -> Policy | None:
        return self._settings.policy

    @property
    def crc(self) -> Crc | None:
        return self._settings.crc

    @property
    def max_iterations(self) -> int:
        return self._settings.max_iterations

    @property
    def lanes(self) -> int:
        """How many frames it decodes side by side. Batches many times this large run fastest."""
        return self._engine.lanes

    def settings(self) -> dict[str, Any]:
        """All that affects its results, apart from the code, as values that JSON can hold."""
        return self._settings.describe()

    def with_policy(self, policy: Policy | PathLike | None) -> "Decoder":
        """A decoder like this one with another policy. Cheap enough to call between frames."""
        if self.policy is None:
            raise ValueError(f"the {self.name} decoder has no policy to replace")
        settings = replace(self._settings, policy=_as_policy(policy))
        return self._build(self._code, settings, self._threads, self._graph)

    def decode(
        self, llr: ArrayLike, posteriors: bool = False, *, positive_is_one: bool = False
    ) -> DecodeResult:
        """Decode `llr`, (frames, n) or one frame (n,), each value log P(0)/P(1).

        NaN is an erasure and huge values saturate. `posteriors` asks for the LLRs after decoding too.
        `positive_is_one` says that `llr` has GNU Radio's sign; the posteriors keep the library's.
        """
        values = as_llr(llr, self._code)
        if values.ndim == 2:
            return self._decode_batch(values, posteriors, positive_is_one)
        if posteriors or positive_is_one or not self._has_lone_path:
            return self._decode_batch(values[None], posteriors, positive_is_one).frame(0)
        engine, column_map = self._engine, self._column_map
        out = LoneOutputs(column_map.columns)
        engine.decode(column_map.spread(values[None], engine.takes_int8), out, 0)
        return DecodeResult(out.codewords[self._info], out.codewords, *out.scalars(), None, self._edges)

    def _decode_batch(self, frames: NDArray[Any], posteriors: bool, negated: bool) -> DecodeResult:
        out = self._run(frames, posteriors, negated)
        bits = out.codewords[:, self._info]
        valid = out.valid if self._unchecked_crc is None else out.valid & self._unchecked_crc.holds(bits)
        return DecodeResult(
            bits, out.codewords, valid, out.rescued, out.messages, out.unsent, out.posteriors, self._edges
        )

    def _run(self, frames: NDArray[Any], posteriors: bool, negated: bool) -> Outputs:
        engine, column_map = self._engine, self._column_map
        outputs = Outputs(len(frames), column_map.columns, posteriors)
        outputs.llr_is_negated = negated and self.name == "fast" and not len(self._code.shortened_positions)
        size = piece_size(len(frames), column_map.columns, engine.lanes, self._threads)

        def decode_piece(first: int) -> None:
            llr = frames[first : first + size]
            if negated and not outputs.llr_is_negated:
                llr = np.negative(llr, dtype=np.result_type(llr.dtype, np.float32))
            engine.decode(column_map.spread(llr, engine.takes_int8), outputs, first)

        worst_seconds = min(size, len(frames)) * self._worst_frame_seconds
        run_pieces(decode_piece, range(0, len(frames), size), self._threads, worst_seconds, outputs.cancel)
        return outputs

    def __reduce__(self) -> tuple[Any, ...]:
        return self._build, (self._code, self._settings, self._threads)

    def __repr__(self) -> str:
        return f"<Decoder {self.name} for {self._code.name}>"


def make_decoder(code: Code | PathLike, name: str, **options: Any) -> Decoder:
    """The decoder for one of `DECODERS`: a schedule, "fast" or "best". `options` are its other arguments."""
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


def _as_policy(policy: Policy | PathLike | None) -> Policy:
    return default_policy() if policy is None else load_policy(policy)
