"""Builds the Cython extensions and puts the Companion files inside the package."""

import itertools
import multiprocessing
import os
import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# Cython imports Pythran if it can. Debian's, which comes with SciPy, patches distutils in a way
# that breaks current setuptools.
sys.modules["pythran"] = None
from Cython.Build import cythonize  # noqa: E402

PACKAGE = Path("reldec_sdr")
KERNELS = PACKAGE / "kernels"
INTERFACES = [
    KERNELS / name
    for name in ("simd/kernels.h", "simd/arrays.h", "signal/front/front.h", "signal/satellite/satellite.h")
]
# Cython's memoryview code is compiled once, into this module, and not into each that uses it.
SHARED_UTILITY = "reldec_sdr._cyutility"
# These have no loop of their own that matters, and compile in half the time with little optimisation.
WRAPPERS = {
    *(f"kernels/decoder/{name}.pyx" for name in ("batch_decoder", "graph", "outputs", "search", "settings")),
    *(f"kernels/signal/{name}.pyx" for name in ("demodulation", "front_end", "noise")),
}
COMPANION_FOLDERS = ["grc_blocks", "flowgraphs"]
JOBS = os.cpu_count() or 1

# Without fused multiply-adds every instruction set rounds alike, so all give the same results.
FLAGS = ["-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
# GCC's global CSE takes a quarter of the build, and gains nothing in these loops. Clang ignores the flags.
FLAGS += ["-fno-gcse", "-fno-gcse-after-reload", "-Wno-ignored-optimization-argument"]
FLAGS += os.environ.get("RELDEC_EXTRA_FLAGS", "").split()


def extension(source: Path) -> Extension:
    # The module that picks an instruction set holds all C kernels, compiled once for each set.
    is_dispatch = source.stem == "dispatch"
    headers = KERNELS.rglob("*.h") if is_dispatch else INTERFACES
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(path) for path in (source, *sorted(KERNELS.glob("*/*.c") if is_dispatch else []))],
        include_dirs=[str(KERNELS / "simd")],
        depends=[str(path) for path in headers],
        extra_compile_args=["-O1" if source.relative_to(PACKAGE).as_posix() in WRAPPERS else "-O3", *FLAGS],
    )


def extensions() -> list[Extension]:
    shared = Extension(SHARED_UTILITY, ["build/cython/_cyutility.c"], extra_compile_args=["-O1", *FLAGS])
    found = cythonize(
        [*map(extension, sorted(PACKAGE.rglob("*.pyx"))), shared],
        build_dir="build/cython",
        quiet=True,
        # Workers that are not forked would run this file again.
        nthreads=JOBS if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name=SHARED_UTILITY,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
            "optimize.unpack_method_calls": False,
        },
    )
    # The one with the C kernels takes longest, so it starts first.
    return sorted(found, key=lambda each: -len(each.sources))


class BuildWithProgress(build_ext):
    built = itertools.count(1)

    def build_extension(self, extension: Extension) -> None:
        super().build_extension(extension)
        if (count := next(self.built)) % 5 == 0:
            print(f"  {count} of {len(self.extensions)} modules are ready", flush=True)


setup(
    packages=find_packages(include=["reldec_sdr*"]) + [f"reldec_sdr.{name}" for name in COMPANION_FOLDERS],
    package_dir={f"reldec_sdr.{name}": name for name in COMPANION_FOLDERS},
    package_data={"": ["*.pyi", "py.typed", "*.npz", "*.yml", "*.grc", "tables/*"]},
    include_package_data=False,
    # scripts/setup.sh compiles by itself, where it can keep the objects and show its progress.
    ext_modules=[] if os.environ.get("RELDEC_SKIP_KERNELS") else extensions(),
    cmdclass={"build_ext": BuildWithProgress},
    options={"build_ext": {"parallel": JOBS}},
)
