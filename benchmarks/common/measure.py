"""What the decoder benchmarks share: frames, timing and error counts."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr

# Training uses small seeds, so no benchmark sees a training frame.
SEED = 20_000


@dataclass
class Frames:
    """Random codewords after BPSK over AWGN."""

    code: rs.Code
    ebn0_db: float
    bits: NDArray[np.uint8]
    llr: NDArray[np.float32]

    @classmethod
    def make(cls, name: str, ebn0_db: float, count: int, crc: str | None = None) -> "Frames":
        return cls.of(rs.load_code(name), ebn0_db, count, crc)

    @classmethod
    def of(
        cls, code: rs.Code, ebn0_db: float, count: int, crc: str | None = None, seed: int = SEED
    ) -> "Frames":
        rng = np.random.default_rng(seed)
        bits = code.random_bits(count, rng)
        if crc:
            bits = rs.Crc.named(crc).attach(bits[:, : -rs.Crc.named(crc).width])
        return cls(code, ebn0_db, bits, awgn_llr(code.encode(bits), ebn0_db, code.rate, rng))

    def errors(self, bits: NDArray[np.uint8]) -> int:
        return int((bits != self.bits).any(axis=1).sum())

    def __str__(self) -> str:
        return f"{self.code.name} {self.ebn0_db:g} dB"


@dataclass
class Run:
    seconds: float
    """For one frame."""
    errors: int = 0

    def megabits(self, code: rs.Code) -> float:
        return code.k / self.seconds / 1e6


def run_batch(decoder: rs.Decoder, frames: Frames) -> Run:
    """One call on all the frames, from float32 LLRs to bits."""
    started = time.perf_counter()
    bits = decoder.decode(frames.llr).bits
    return Run((time.perf_counter() - started) / len(bits), frames.errors(bits))


def best_of(rounds: int, contenders: Sequence[Callable[[], Run]]) -> list[Run]:
    """The quickest run of each. They take turns, so that other load on the machine hits all alike."""
    runs = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(own, key=lambda run: run.seconds) for own in zip(*runs, strict=True)]


def cpu_seconds(function: Callable[..., object], *arguments: object) -> float:
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def median_ratios(
    timers: Sequence[Callable[[], float]], rounds: int = 15
) -> tuple[float, NDArray[np.float64]]:
    """The first one's least seconds, and how many times as long each other takes.

    They take short turns, as the speed of a shared machine changes from one second to the next.
    """
    seconds = np.array([[timer() for timer in timers] for _ in range(rounds)])
    return seconds[:, 0].min(), np.median(seconds[:, 1:] / seconds[:, :1], axis=0)


def nr_code(base_graph: int, lifting: int, rate: float) -> rs.Code:
    """The first layers of a 5G base graph, as many as come nearest to this rate."""
    whole = rs.load_code(f"nr-bg{base_graph}-z{lifting}")
    checks = min(whole.checks, lifting * (round(whole.k / rate / lifting) + 2) - whole.k)
    H = whole.H[:checks, : whole.k + checks]
    return rs.Code(H, name=f"{whole.name}-{checks // lifting}-layers", punctured=range(2 * lifting))


def frame_latencies(decoders: Sequence[rs.Decoder], frames: Frames, rounds: int = 3) -> NDArray[np.float64]:
    """Seconds for each decoder's call on each single frame, (decoders, frames): the best of a few rounds."""
    seconds = np.full((rounds, len(decoders), len(frames.llr)), np.inf)
    for turn in range(rounds):
        for first in range(0, len(frames.llr), 100):
            for index, decoder in enumerate(decoders):
                for row, llr in enumerate(frames.llr[first : first + 100], first):
                    started = time.perf_counter()
                    decoder.decode(llr)
                    seconds[turn, index, row] = time.perf_counter() - started
    return seconds.min(axis=0)
