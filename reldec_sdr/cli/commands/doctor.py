"""`reldec doctor`."""

import argparse
import os
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from reldec_sdr.cli.companion import installation, probe
from reldec_sdr.kernels import simd_level, supported_simd_levels
from reldec_sdr.resources import GRC_BLOCKS


class Checkup(NamedTuple):
    topic: str
    fact: str
    remedy: str | None = None
    is_fault: bool = True  # False if the blocks work regardless

    @property
    def status(self) -> str:
        return "ok" if self.remedy is None else "FAIL" if self.is_fault else "note"


def register(subparsers: Any) -> None:
    summary = "check GNU Radio, the interpreter, NumPy, the block path and SIMD"
    parser = subparsers.add_parser("doctor", help=summary, description=f"{summary}. Exits with 1 on a fault.")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    checkups = list(_examine())
    for checkup in checkups:
        print(f"{checkup.status:<5} {checkup.topic:<12} {checkup.fact}")
        if checkup.remedy:
            print(f"{'':<18} Remedy: {checkup.remedy}")
    return int(any(checkup.status == "FAIL" for checkup in checkups))


def _examine() -> Iterator[Checkup]:
    ours = probe.describe(sys.executable)
    try:
        companion = probe.describe(probe.companion_python())
    except ValueError as error:
        companion = None
        yield Checkup("Companion", "not usable", str(error), is_fault=False)
    version = ours.gnuradio or (companion and companion.gnuradio)
    remedy = None if version else f"{probe.INSTALL_GNURADIO}; only the blocks need it"
    yield Checkup("GNU Radio", version or "not found", remedy)
    yield (interpreter := _interpreter(ours, companion))
    yield _numpy(ours, companion)
    if companion is not None:
        if ours.gnuradio:
            yield Checkup("Companion", str(probe.companion_script()), probe.gtk_problem(), is_fault=False)
        yield _block_path(companion)
    if interpreter.remedy is None:
        yield _shortcuts()
    yield _simd()


def _interpreter(ours: probe.Interpreter, companion: probe.Interpreter | None) -> Checkup:
    name = f"{ours.path} (Python {ours.version})"
    if (problem := probe.blocks_problem()) is None:
        return Checkup("Interpreter", f"{name} runs the blocks")
    python = companion.path if companion and companion.gnuradio else "GNU_RADIOS_PYTHON"
    remedy = f"install reldec_sdr in an environment made by `{python} -m venv --system-site-packages`"
    return Checkup("Interpreter", f"{name} cannot run the blocks: {problem.split('. ')[0]}", remedy)


def _numpy(ours: probe.Interpreter, companion: probe.Interpreter | None) -> Checkup:
    theirs = companion.numpy if companion and companion.gnuradio else None
    if theirs is None or theirs.split(".")[0] == np.__version__.split(".")[0]:
        return Checkup("NumPy", np.__version__ + (f"; GNU Radio's Python has {theirs}" if theirs else ""))
    remedy = f"{ours.path} -m pip install numpy=={theirs} scipy matplotlib"
    fact = f"{np.__version__} here, but GNU Radio's Python has {theirs}"
    return Checkup("NumPy", fact, remedy, is_fault=ours.gnuradio is None)


def _block_path(companion: probe.Interpreter) -> Checkup:
    found = installation.definitions_found_by(companion)
    remedy = "run `reldec install-blocks`"
    if not found:
        fact = f"{GRC_BLOCKS} is not on your ordinary Companion's path"
        return Checkup("Block path", fact, f"{remedy}, or open it with `reldec companion`", is_fault=False)
    if found != installation.definitions():
        return Checkup("Block path", "Companion has the blocks of another release", remedy)
    if problem := probe.blocks_problem(companion.path):
        return Checkup("Block path", f"Companion lists the blocks but cannot run them: {problem}", remedy)
    return Checkup("Block path", f"your ordinary Companion ({companion.path}) finds and runs the blocks")


def _shortcuts() -> Checkup:
    from reldec_sdr.blocks.gateway import bulk_tags, shortcuts

    if not shortcuts.are_allowed():
        return Checkup("Shortcuts", "off", f"unset {shortcuts.SWITCH} for faster blocks", is_fault=False)
    tags = "written directly" if bulk_tags.native_method() else "left to this GNU Radio's slower binding"
    return Checkup("Shortcuts", f"thread states are kept, and tags {tags}; {shortcuts.SWITCH}=1 stops both")


def _simd() -> Checkup:
    supported = supported_simd_levels()
    fact = f"{simd_level()} (this CPU has {', '.join(supported)})"
    forced = "RELDEC_SIMD" in os.environ and simd_level() != supported[0]
    return Checkup("SIMD", fact, "unset RELDEC_SIMD to use the fastest" if forced else None, is_fault=False)
