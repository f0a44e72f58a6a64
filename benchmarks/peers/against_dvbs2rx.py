"""The DVB-S2 receiver beside gr-dvbs2rx, on the same files, each as a command of its own.

speed:       symbols a CPU-second. A short file's time is taken off, for starting up and locking.
sensitivity: the least Es/N0, in steps of 0.1 dB, at which at most 1% of the frames are lost.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.satellite.dvb_signals import Losses, Signal, mode_of
from reldec_sdr.dvb import Mode

# gr-dvbs2rx takes about 60 frames to lock, and keeps its last batch, so neither end is counted for either.
LOCK_FRAMES, TAIL_FRAMES = 100, 40
OURS = [sys.executable, "-c", "from reldec_sdr.cli.main import main; main()", "receive", "dvb-s2", "--force"]


def commands(peer: list[str], mode: Mode, samples: Path, output: Path) -> dict[str, list[str]]:
    settings = (
        f"--source file --in-file {samples} --sink file --out-file {output} --samp-rate 2e6 --sym-rate 1e6 "
        f"--rolloff 0.35 --modcod {mode.modulation}{mode.rate} --pilots {'on' if mode.has_pilots else 'off'} "
        "--multistream off"
    )
    return {
        "ours": [*OURS, str(samples), "--output", str(output)],
        "gr-dvbs2rx": [peer[0], *settings.split(), *peer[1:]],
    }


def run(command: list[str]) -> np.ndarray:
    """Its CPU seconds, and those on the clock."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array(
        [after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, time.perf_counter() - began]
    )


def losses(signal: Signal, output: Path) -> Losses:
    packets = np.fromfile(output, np.uint8) if output.exists() else np.zeros(0, np.uint8)
    output.unlink(missing_ok=True)
    return signal.losses(packets[: len(packets) // 188 * 188].reshape(-1, 188), LOCK_FRAMES, TAIL_FRAMES)


def speed(peer: list[str], folder: Path, frames: int, rounds: int) -> None:
    long, short, output = folder / "long.cf32", folder / "short.cf32", folder / "out.ts"
    for mode, esn0_db in ((mode_of("qpsk 1/2"), 3), (mode_of("8psk 3/5"), 7)):
        signal = Signal(mode, frames)
        samples = signal.noisy(esn0_db)
        samples.tofile(long), samples[: 2 * mode.symbols * (LOCK_FRAMES + TAIL_FRAMES)].tofile(short)
        runs = [commands(peer, mode, path, output) for path in (short, long)]
        for each in runs:
            each["ours, 2 threads"] = [*each["ours"], "--threads", "2"]
        seconds, lost = {name: [] for name in runs[0]}, {}
        for _ in range(rounds):
            for name, times in seconds.items():
                times.append([run(each[name]) for each in runs])
                lost[name] = losses(signal, output)
        symbols = (frames - LOCK_FRAMES - TAIL_FRAMES) * mode.symbols / 1e6
        rates = {name: symbols / np.diff(np.min(times, axis=0), axis=0)[0] for name, times in seconds.items()}
        print(f"{mode} at {esn0_db} dB")
        for name, (by_cpu, by_clock) in rates.items():
            ratio = by_cpu / rates["gr-dvbs2rx"][0]
            print(
                f"  {name:<16}{by_cpu:5.1f} M a CPU-second ({ratio:.1f}x), {by_clock:5.1f} M a second;",
                lost[name],
                flush=True,
            )


def sensitivity(peer: list[str], folder: Path, frames: int) -> None:
    samples, output = folder / "in.cf32", folder / "out.ts"
    for mode in (mode_of("qpsk 1/2"), mode_of("8psk 3/5"), mode_of("qpsk 4/5", pilots=False)):
        signal = Signal(mode, frames)
        for name, command in commands(peer, mode, samples, output).items():
            fails, works, outcome = -6, 26, "fails 2.5 dB over the threshold"  # in tenths of a dB
            while works - fails > 1:
                tried = (works + fails) // 2
                signal.noisy(mode.threshold_db + tried / 10).tofile(samples)
                run(command)
                if (lost := losses(signal, output)).lost <= lost.counted / 100:
                    works, outcome = tried, f"{tried / 10:+.1f} dB: {lost}"
                else:
                    fails = tried
            print(f"{mode!s:<30}{name:<12}{outcome}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["speed", "sensitivity"])
    parser.add_argument("--frames", type=int, help="1,000 for speed, and 400 for sensitivity")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("peer", nargs=argparse.REMAINDER, help="the path of dvbs2-rx, and any flags for it")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.part == "speed":
            speed(given.peer, Path(folder), given.frames or 1000, given.rounds)
        else:
            sensitivity(given.peer, Path(folder), given.frames or 400)


if __name__ == "__main__":
    main()
