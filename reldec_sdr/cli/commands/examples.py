"""`reldec examples`."""

import argparse
from pathlib import Path
from typing import Any

from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.resources import FLOWGRAPHS


def register(subparsers: Any) -> None:
    summary = "copy the example flowgraphs into a folder"
    parser = subparsers.add_parser("examples", help=summary, description=f"{summary}.")
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument("--force", action="store_true", help="replace copies that you have changed")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    copies = {folder / path.name: path.read_bytes() for path in sorted(FLOWGRAPHS.glob("*.grc"))}
    with Outputs(arguments) as outputs:
        for target, content in copies.items():
            if not target.is_file() or target.read_bytes() != content:
                outputs.add(target).write(content)
    print(*copies, sep="\n")
    print(f"Open one with: reldec companion {folder / 'awgn_bpsk.grc'}")
