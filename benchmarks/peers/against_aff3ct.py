"""Our decoders and simulator beside AFF3CT: one thread, the same frames.

The binary must be built for the instruction set in use here; RELDEC_SIMD=avx2 forces that one.
On a CPU with AVX-512, give its AVX2 build too, which may be the quicker.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import reldec_sdr as rs
from benchmarks.common.measure import Frames, Run, best_of, frame_latencies, run_batch
from benchmarks.peers import aff3ct
from reldec_sdr.kernels import simd_level

AB, NR, WRAN, WIFI = "ab-500", "nr-bg2-z10", "wran-384-256", "wifi-1944-972"
# Code, Eb/N0, iterations, and frames in a multiple of any number of lanes.
FAST_POINTS = [
    (NR, 2, 50, 16_000),
    (NR, 3, 50, 32_000),
    (WRAN, 3, 5, 32_000),
    (WRAN, 3, 50, 16_000),
    (WRAN, 4, 5, 64_000),
    (WRAN, 4, 50, 64_000),
    (WIFI, 2, 50, 6400),
]
SUM_PRODUCT_POINTS = [(NR, 2, 50, 6400), (WRAN, 4, 50, 32_000), (WIFI, 2, 50, 3200)]
BEST_POINTS = [(AB, 2.5, 50, 16_000), (NR, 2, 50, 16_000), (WRAN, 3.5, 50, 32_000)]
SINGLE_FRAME_POINTS = [(AB, 3, 50, 1000), (NR, 3, 50, 500), (WRAN, 4, 50, 1000)]
EQUAL_ERROR_POINTS = [(NR, 2, 16_000), (WRAN, 3.5, 64_000), (WIFI, 1.6, 12_800)]
ROUNDS = 3

Settings = Callable[[int, str], list[str]]


@dataclass
class Tried:
    label: str
    again: Callable[[], Run]
    run: Run


def report(
    frames: Frames, iterations: int, ours: Run, theirs: Run, count: int | None = None, note: str = ""
) -> float:
    ratio = theirs.seconds / ours.seconds
    speeds = f"{ours.megabits(frames.code):7.1f} against {theirs.megabits(frames.code):6.2f} Mb/s"
    errors = f"frame errors {ours.errors} against {theirs.errors} of {count or len(frames.llr):,}"
    print(f"  {frames!s:22} {iterations:2} it. {speeds} {ratio:5.1f}x   {errors} {note}", flush=True)
    return ratio


def single_frames(decoder: rs.Decoder, frames: Frames) -> Run:
    return Run(frame_latencies([decoder], frames, 1).mean(), frames.errors(decoder.decode(frames.llr).bits))


def compare(binary: str, folder: Path, part: str) -> None:
    title, points, build, options, run = {
        "sum-product": (
            "Layered sum-product against INTER sum-product (target 2x)",
            SUM_PRODUCT_POINTS,
            partial(rs.Decoder, schedule="layered", stop="iteration"),
            aff3ct.simd_sum_product(),
            run_batch,
        ),
        "best": (
            "Decoder.best against INTER sum-product (target 3x)",
            BEST_POINTS,
            rs.Decoder.best,
            aff3ct.simd_sum_product(),
            run_batch,
        ),
        "learned": (
            "The learned schedule, one frame a call, against scalar sum-product (target 10x)",
            SINGLE_FRAME_POINTS,
            rs.Decoder,
            aff3ct.scalar_sum_product(),
            single_frames,
        ),
    }[part]
    print(title)
    ratios = []
    for name, ebn0_db, iterations, count in points:
        frames = Frames.make(name, ebn0_db, count)
        peer, decoder = aff3ct.Aff3ct(binary, frames, folder), build(frames.code, max_iterations=iterations)
        runs = best_of(ROUNDS, [partial(run, decoder, frames), partial(peer.decode, options, iterations)])
        ratios.append(report(frames, iterations, *runs))
    print(f"  geometric mean {statistics.geometric_mean(ratios):.1f}x")


def screened(
    builds: dict[str, str], frames: Frames, folder: Path, settings: Settings, iterations: int
) -> list[Tried]:
    """One run of each setting in each build, the quickest first."""
    tried = []
    for level, binary in builds.items():
        peer = aff3ct.Aff3ct(binary, frames, folder)
        for setting in settings(iterations, level):
            label = f"{level}{', legacy' if 'LEGACY' in setting else ''}"
            tried.append(Tried(label, again := partial(peer.decode, setting, iterations), again()))
    return sorted(tried, key=lambda each: each.run.seconds)


def race(frames: Frames, iterations: int, ours: Callable[[], Run], theirs: list[Tried]) -> float:
    """Against the two that were quickest, as one run may have been unlucky."""
    own, *runs = best_of(ROUNDS, [ours, *(each.again for each in theirs[:2])])
    run, winner = min(zip(runs, theirs, strict=False), key=lambda pair: pair[0].seconds)
    return report(frames, iterations, own, run, note=winner.label)


def compare_fast(builds: dict[str, str], folder: Path) -> None:
    print("Decoder.fast against its quickest setting that makes no more than three times our frame errors")
    print("(targets: int16 2x each and 3x in the mean, int8 1.3x; at no more than 1.1x its errors)")
    ratios = []
    for name, ebn0_db, iterations, count in FAST_POINTS:
        frames = Frames.make(name, ebn0_db, count)
        ours = partial(run_batch, rs.Decoder.fast(frames.code, iterations), frames)
        allowed = 3 * ours().errors + 10
        for kind, settings in (("int16", aff3ct.int16_settings), ("int8", aff3ct.int8_settings)):
            tried = screened(builds, frames, folder, settings, iterations)
            if working := [each for each in tried if each.run.errors <= allowed]:
                ratios += [race(frames, iterations, ours, working)] * (kind == "int16")
            print(f"    {kind}; its fewest errors in any setting: {min(each.run.errors for each in tried)}")
    print(f"  geometric mean against int16 {statistics.geometric_mean(ratios):.1f}x")


def compare_at_equal_errors(builds: dict[str, str], folder: Path) -> None:
    print("Its quickest setting within 1.2x of its fewest frame errors, with 50 iterations, against our")
    print("quickest limit on iterations that makes no more errors than that setting")
    for name, ebn0_db, count in EQUAL_ERROR_POINTS:
        frames = Frames.make(name, ebn0_db, count)
        tried = screened(builds, frames, folder, aff3ct.int16_settings, 50)
        tried += screened(builds, frames, folder, aff3ct.int8_settings, 50)
        allowed = 1.2 * min(each.run.errors for each in tried)
        theirs = sorted(
            (each for each in tried if each.run.errors <= allowed), key=lambda each: each.run.seconds
        )
        for profile in ("fast", "auto"):
            ours = {
                limit: partial(run_batch, rs.make_decoder(frames.code, profile, max_iterations=limit), frames)
                for limit in (5, 10, 20, 50, 100)
            }
            runs = dict(zip(ours, best_of(ROUNDS, list(ours.values())), strict=True))
            print(
                f"  {profile}: "
                + ", ".join(
                    f"{limit} it. {run.errors} lost at {run.megabits(frames.code):.0f} Mb/s"
                    for limit, run in runs.items()
                )
            )
            if enough := [limit for limit, run in runs.items() if run.errors <= theirs[0].run.errors]:
                limit = min(enough, key=lambda limit: runs[limit].seconds)
                race(frames, limit, ours[limit], theirs)


def simulate(frames: Frames, count: int) -> Run:
    started = time.perf_counter()
    (result,) = rs.simulate(frames.code, frames.ebn0_db, "fast", frames=count, threads=1)
    return Run((time.perf_counter() - started) / count, result.frame_errors)


def compare_simulators(binary: str, folder: Path) -> None:
    print("Simulators on random codewords (target 3x)")
    for name, ebn0_db, count in [(WRAN, 4, 128_000), (WIFI, 2, 6400)]:
        frames = Frames.make(name, ebn0_db, 1)
        theirs = partial(aff3ct.Aff3ct(binary, frames, folder).simulate, aff3ct.int16_min_sum(), 50, count)
        report(frames, 50, *best_of(ROUNDS, [partial(simulate, frames, count), theirs]), count=count)


def main() -> None:
    parts = ["fast", "equal-errors", "sum-product", "best", "learned", "simulator"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--avx2", metavar="BINARY", help="its AVX2 build, for fast and equal-errors")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    print(f"Instruction set: {simd_level()}")
    builds = {simd_level(): arguments.binary} | ({"avx2": arguments.avx2} if arguments.avx2 else {})
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.only:
            if part == "simulator":
                compare_simulators(arguments.binary, Path(folder))
            elif part == "fast":
                compare_fast(builds, Path(folder))
            elif part == "equal-errors":
                compare_at_equal_errors(builds, Path(folder))
            else:
                compare(arguments.binary, Path(folder), part)


if __name__ == "__main__":
    main()
