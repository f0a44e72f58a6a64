"""`reldec decode` on files of two lengths: its memory, and its CPU time against the decoder's alone.

Usage: python -m benchmarks.decoders.shell_decoding
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr

CODE, EBN0_DB, FRAMES = "wifi-648-324", 3.0, 10_000
REPEATS = {"f32": (2, 20), "i8": (2, 20), "txt": (1, 3)}
COMMAND = [sys.executable, "-c", "import sys; from reldec_sdr.cli.main import main; sys.exit(main())"]


def measure(path: Path) -> tuple[float, float]:
    """The command's CPU seconds, and the most MB that it held."""
    flags = ["decode", CODE, path, "--output", os.devnull, "--threads", "1", "--quiet"]
    # A process of its own starts it, as a child's peak includes its parent's at that moment.
    starter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(*resource.getrusage(resource.RUSAGE_CHILDREN)[:3])"
    )
    user, system, kilobytes = subprocess.check_output(
        [sys.executable, "-c", starter, *COMMAND, *flags]
    ).split()
    return float(user) + float(system), int(kilobytes) / 1000


def main() -> None:
    code, rng = rs.load_code(CODE), np.random.default_rng(0)
    soft = -awgn_llr(code.encode(code.random_bits(FRAMES, rng)), EBN0_DB, code.rate, rng)
    np.savetxt(text := io.BytesIO(), soft, "%.3f")
    contents = {
        "f32": soft.tobytes(),
        "i8": (4 * soft).round().clip(-127, 127).astype("i1").tobytes(),
        "txt": text.getvalue(),
    }
    decoder, began = rs.Decoder.auto(code), time.process_time()
    for _ in range(10):
        decoder.decode(soft, positive_is_one=True)
    alone = (time.process_time() - began) / 10
    with tempfile.TemporaryDirectory() as folder:
        for suffix, (few, many) in REPEATS.items():
            path, runs = Path(folder) / f"soft.{suffix}", []
            for repeats in (few, many):
                with open(path, "wb") as stream:
                    stream.writelines([contents[suffix]] * repeats)
                runs.append(measure(path))
            (short_cpu, short_peak), (long_cpu, long_peak) = runs
            cost = (long_cpu - short_cpu) / (many - few) / alone
            print(
                f"{suffix}: {short_peak:.0f} MB for {few * FRAMES:,} frames and {long_peak:.0f} MB for "
                f"{many * FRAMES:,}; a further frame takes {cost:.1f}x the decoder's CPU time"
            )


if __name__ == "__main__":
    main()
