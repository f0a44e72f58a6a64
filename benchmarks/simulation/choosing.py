"""The CPU time to find the SNR that five codes under 2,000 bits need for a FER of 1e-3.

Usage: python -m benchmarks.simulation.choosing [CODE ...]
"""

import sys
import time

from reldec_sdr.cli.main import main as reldec

CODES = ["ccsds-tc-512-256", "wifi-648-324", "wimax-1152-576", "ccsds-ar4ja-1536-1024", "wifi-1944-972"]
BUDGET_CPU_SECONDS = 120  # a minute on two cores


def main() -> None:
    cpu, wall = time.process_time(), time.perf_counter()
    reldec(["simulate", *(sys.argv[1:] or CODES), "--target-fer", "1e-3", "--threads", "2", "--quiet"])
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    share = cpu / BUDGET_CPU_SECONDS
    print(f"{cpu:.0f} s of CPU in {wall:.0f} s: {share:.2f} of a minute on two cores (target under 1)")


if __name__ == "__main__":
    main()
