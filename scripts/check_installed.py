"""Uses an installed reldec_sdr as a new user would. check_install.sh runs it in an empty folder."""

import argparse
import csv
import importlib
import importlib.util
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import reldec_sdr as rs

PACKAGE = Path(rs.__file__).resolve().parent
BUILD_INPUTS = {".pyx", ".pxd", ".pxi", ".c", ".h"}


def require(condition: object, problem: str) -> None:
    if not condition:
        sys.exit(f"{sys.prefix}: {problem}")


def reldec(*arguments: str, should_fail: bool = False, folder: str = ".") -> str:
    command = [str(Path(sys.prefix, "bin", "reldec")), *arguments]
    done = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=240
    )
    as_expected = bool(done.returncode) == should_fail and "Traceback" not in done.stdout
    require(as_expected, f"reldec {' '.join(arguments)} exited with {done.returncode}:\n{done.stdout}")
    return done.stdout


def check_files(source: Path) -> None:
    """Every module, code table, policy, block definition and flowgraph of the repository came along."""
    require(PACKAGE.is_relative_to(Path(sys.prefix).resolve()), f"the package was imported from {PACKAGE}")
    command = ["git", "ls-files", "reldec_sdr", "grc_blocks", "flowgraphs"]
    tracked = [Path(name) for name in subprocess.check_output(command, cwd=source, text=True).splitlines()]
    for suffix in (".npz", ".yml", ".grc"):
        require(any(path.suffix == suffix for path in tracked), f"the repository holds no {suffix} file")
    wanted = [str(path).removeprefix("reldec_sdr/") for path in tracked if path.suffix not in BUILD_INPUTS]
    missing = [name for name in wanted if not (PACKAGE / name).is_file()]
    require(not missing, f"not installed: {', '.join(missing)}")


def check_imports() -> None:
    """Also of the modules that load only when used: an old library may refuse even an annotation."""
    for module in pkgutil.walk_packages(rs.__path__, "reldec_sdr."):
        if not module.name.startswith("reldec_sdr.blocks") and not module.name.endswith("__main__"):
            importlib.import_module(module.name)


def check_library() -> None:
    for name in ("ab-500", "nr-bg2-z10", "wifi-648-324", "wimax-576-288", "ccsds-tc-128-64", "wran-384-256"):
        code = rs.load_code(name)
        bits = code.random_bits(20, np.random.default_rng(0))
        llr = 4 - 8 * code.encode(bits).astype(np.float32)
        llr[:, 3] *= -0.5
        for decoder in (rs.Decoder(code), rs.Decoder.fast(code), rs.Decoder.best(code)):
            result = decoder.decode(llr)
            require(result.valid.all() and (result.bits == bits).all(), f"{decoder.name} fails on {name}")
    rs.train(code, ebn0_db=[3], frames=300, seed=0).save("table.npz")


def check_simulator() -> None:
    reldec(
        *("simulate", "wran-384-256", "--ebn0", "4", "--frames", "500", "--schedule", "learned,fast"),
        *("--policy", "table.npz", "--seed", "1", "--output", "results.csv"),
    )
    with open("results.csv") as stream:
        errors = [int(row["frame_errors"]) for row in csv.DictReader(stream)]
    require(len(errors) == 2 and max(errors) < 10, f"{errors} frame errors in 500 frames at 4 dB")
    reldec("plot", "results.csv", "--output", "results.png")
    require(Path("results.png").read_bytes().startswith(b"\x89PNG"), "reldec plot wrote no PNG")


def check_examples(source: Path) -> None:
    reldec("examples", "examples")
    copied, shipped = (
        {path.name for path in folder.glob("*.grc")} for folder in (Path("examples"), source / "flowgraphs")
    )
    require(copied == shipped, f"reldec examples copied {sorted(copied)}, not {sorted(shipped)}")


def check_with_gnuradio() -> None:
    blocks = importlib.import_module("reldec_sdr.blocks")
    require(blocks.reldec_decoder, "the decoder block is missing")
    output = reldec("demo", folder="examples")
    require("flooding" in output.lower() and "layered" in output.lower(), f"reldec demo printed:\n{output}")


def check_without_gnuradio() -> None:
    require(not importlib.util.find_spec("gnuradio"), "this environment should have no GNU Radio")
    advice = ""
    try:
        importlib.import_module("reldec_sdr.blocks")
    except ImportError as error:
        advice = str(error)
    require("GNU Radio" in advice and "install" in advice, f"importing the blocks said {advice!r}")
    require("GNU Radio" in reldec("demo", should_fail=True), "reldec demo does not ask for GNU Radio")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="the repository that was installed")
    parser.add_argument("--numpy", default="", help="how NumPy's version must start")
    parser.add_argument("--gnuradio", action="store_true", help="whether GNU Radio is here")
    parser.add_argument("--import-all", action="store_true", help="import every module, which needs Dask")
    arguments = parser.parse_args()
    require(np.__version__.startswith(arguments.numpy), f"NumPy is {np.__version__}, not {arguments.numpy}*")
    check_files(arguments.source)
    if arguments.import_all:
        check_imports()
    check_library()
    check_simulator()
    check_examples(arguments.source)
    (check_with_gnuradio if arguments.gnuradio else check_without_gnuradio)()
    print(f"ok: NumPy {np.__version__}, {'with' if arguments.gnuradio else 'without'} GNU Radio")


if __name__ == "__main__":
    main()
