"""`reldec demo`."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.codes import load_code
from reldec_sdr.training import train


def register(subparsers: Any) -> None:
    summary = "train a table and compare it with flooding and layered decoding in a flowgraph"
    parser = subparsers.add_parser("demo", help=summary, description=f"{summary}, without a display.")
    parser.add_argument("--code", default="wran-384-256", help="a built-in name or a file (%(default)s)")
    parser.add_argument("--ebn0", type=float, default=3.0, metavar="DB", help="Eb/N0 in dB (%(default)s)")
    parser.add_argument("--frames", type=int, default=5000, help="frames to decode (%(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="for training and for the channel (%(default)s)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that the other commands work without GNU Radio.
    from reldec_sdr.blocks import reldec_decoder
    from reldec_sdr.blocks.meters.comparison import compare_over_awgn

    code = load_code(arguments.code)
    ebn0_db = require_number("--ebn0", arguments.ebn0, -20, 40)
    frames = require_integer("--frames", arguments.frames, 1, 10**12)
    seed = require_integer("--seed", arguments.seed, 0, 10**9)

    print(f"Training a RELDEC table for {code.name} (n = {code.n}, k = {code.k}) ...", end=" ", flush=True)
    began = time.perf_counter()
    policy = train(code, ebn0_db=[ebn0_db - 1, ebn0_db, ebn0_db + 1], seed=seed)
    print(f"{time.perf_counter() - began:.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        policy.save(table := Path(folder) / "table.npz")
        decoders = {
            "Flooding": reldec_decoder(code, profile="flooding"),
            "Layered": reldec_decoder(code, profile="layered"),
            "RELDEC": reldec_decoder(code, policy=table, profile="learned"),
        }
    print(f"Running a GNU Radio flowgraph: {frames} frames of random bits, BPSK, Eb/N0 {ebn0_db:g} dB\n")
    counters = compare_over_awgn(code, decoders, ebn0_db, frames, seed)

    layered = counters["Layered"].messages
    print(
        f"{'Decoder':<10}{'Frame errors':>13}{'FER':>10}{'BER':>10}{'Messages/frame':>16}{'vs layered':>12}"
    )
    for name, counter in counters.items():
        share = f"{counter.messages / layered:.2f}x" if layered else "-"
        rates = f"{counter.fer:>10.2e}{counter.ber:>10.2e}{counter.messages_per_frame:>16.0f}"
        print(f"{name:<10}{counter.frame_errors:>13}{rates}{share:>12}")
