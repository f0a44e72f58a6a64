"""Engines pick the kernel for each batch. The kernels that one engine picks from give equal results."""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.schedules import build_schedule
from reldec_sdr.decoding.settings import BASELINES, Settings
from reldec_sdr.kernels.decoder.batch_decoder import BatchDecoder
from reldec_sdr.kernels.decoder.frame_decoder import ScheduleRunner
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.outputs import Outputs
from reldec_sdr.kernels.dispatch import VECTOR_BYTES


class Kernel(Protocol):
    def decode(self, llr: NDArray[Any], outputs: Outputs, first: int) -> None:
        """Decode contiguous `llr` (frames, columns) into the rows of `outputs` from `first` on."""


class Engine(Kernel, Protocol):
    lanes: int
    """Frames that it decodes at once."""
    seconds_per_message: float
    """A generous guess. It only tells which calls may last long enough for Ctrl-C to matter."""


AnyKernel = TypeVar("AnyKernel", bound=Kernel)


class KernelPool(Generic[AnyKernel]):
    """Gives each thread that calls at once a kernel, and so a workspace, of its own."""

    def __init__(self, build: Callable[[], AnyKernel]) -> None:
        self._build = build
        self._idle: list[AnyKernel] = []

    def borrow(self) -> AnyKernel:
        try:
            return self._idle.pop()
        except IndexError:
            return self._build()

    def give_back(self, kernel: AnyKernel) -> None:
        self._idle.append(kernel)

    def decode(self, llr: NDArray[Any], outputs: Outputs, first: int) -> None:
        kernel = self.borrow()
        kernel.decode(llr, outputs, first)
        self.give_back(kernel)


class FloatEngine:
    """Any schedule, a frame at a time; layered decoding in whole iterations also a frame a lane."""

    def __init__(self, code: Code, graph: TannerGraph, settings: Settings) -> None:
        stop = settings.stop_rule(code)
        self._by_frame = KernelPool(lambda: ScheduleRunner(build_schedule(code, graph, settings), stop))
        self._by_lane = KernelPool(
            partial(BatchDecoder, graph, "float-lanes", graph.simd_level, settings.check_rule(), stop)
        )
        fits_lanes = settings.name == "layered" and settings.clusters is None and not stop.at_once
        self.lanes = VECTOR_BYTES[graph.simd_level] // 4 if fits_lanes else 1
        is_deep = settings.policy is not None and settings.policy.network_ceiling is not None
        self.seconds_per_message = 5e-6 if settings.name in BASELINES or is_deep else 5e-8

    def decode(self, llr: NDArray[Any], outputs: Outputs, first: int) -> None:
        pool = self._by_lane if len(llr) >= self.lanes > 1 else self._by_frame
        pool.decode(llr, outputs, first)
