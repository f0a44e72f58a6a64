"""`reldec demo`."""

import argparse
import time
from typing import Any

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.codes import load_code
from reldec_sdr.training import train

# A quarter of what `train` takes by default, to keep the demo short.
_TRAINING_FRAMES = 1500
_TEXTBOOK, _DEFAULT, _TRAINED = "Layered", "Default (auto)", "Default, trained here"


def register(subparsers: Any) -> None:
    summary = "train a policy, and compare the default decoder with textbook ones in a flowgraph"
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

    print(f"Training a policy briefly for {code.name} (n = {code.n}, k = {code.k}) ...", end=" ", flush=True)
    began = time.perf_counter()
    policy = train(code, ebn0_db=[ebn0_db - 1, ebn0_db, ebn0_db + 1], seed=seed, frames=_TRAINING_FRAMES)
    print(f"{time.perf_counter() - began:.1f} s")
    decoders = {
        "Flooding": reldec_decoder(code, profile="flooding", warn=False),
        _TEXTBOOK: reldec_decoder(code, profile="layered", warn=False),
        "RELDEC schedule": reldec_decoder(code, policy=policy, profile="learned", warn=False),
        _DEFAULT: reldec_decoder(code),
        _TRAINED: reldec_decoder(code, policy=policy, warn=False),
    }
    print(f"Running a GNU Radio flowgraph: {frames} frames of random bits, BPSK, Eb/N0 {ebn0_db:g} dB\n")
    counters = compare_over_awgn(code, decoders, ebn0_db, frames, seed)

    print(f"{'Decoder':<22}{'Frames lost':>12}{'FER':>10}{'BER':>10}{'Messages/frame':>16}{'vs layered':>12}")
    layered = counters[_TEXTBOOK].messages
    for name, counter in counters.items():
        row = f"{name:<22}{counter.frame_errors:>12}{counter.fer:>10.2e}{counter.ber:>10.2e}"
        # The default counts one lane of its search, which would flatter it here.
        if name not in (_DEFAULT, _TRAINED):
            share = f"{counter.messages / layered:.2f}x" if layered else "-"
            row += f"{counter.messages_per_frame:>16.0f}{share:>12}"
        print(row)
    textbook, default, trained = (counters[name].frame_errors for name in (_TEXTBOOK, _DEFAULT, _TRAINED))
    print(f"\nThe default decoder lost {_against(default, textbook, 'layered sum-product')}.")
    print(f"With the policy trained here it lost {_against(trained, default, 'the shipped one')}.")


def _against(lost: int, other_lost: int, other: str) -> str:
    counts = f"{lost} {'frame' if lost == 1 else 'frames'}, against {other_lost} for {other}"
    if abs(lost - other_lost) <= 2 * (lost + other_lost) ** 0.5:  # two standard deviations
        return f"{counts}: no clear difference"
    if lost > other_lost:
        return f"{counts}: that is worse"
    return f"{counts}: {100 * (other_lost - lost) // other_lost}% fewer"
