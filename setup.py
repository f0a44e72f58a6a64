"""Builds the Cython extensions and puts the Companion files inside the package."""

import gc
import itertools
import multiprocessing
import os
import platform
import subprocess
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
    "kernels/memory.pyx",
}
# These need their short inner loops unrolled. The other modules gain nothing from -O3, which is slow.
UNROLLED = {"kernels/dispatch.pyx", "kernels/decoder/evidence.pyx", "kernels/signal/demap.pyx"}
COMPANION_FOLDERS = ["grc_blocks", "flowgraphs"]
JOBS = os.cpu_count() or 1

# Without fused multiply-adds every instruction set rounds alike, so all give the same results.
FLAGS = ["-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
# Cython's calls into Python are no hot path here, so they may use the plain C API in place of inlined copies.
SHORTCUTS = ("USE_PYLONG_INTERNALS", "USE_UNICODE_INTERNALS", "USE_PYLIST_INTERNALS", "USE_DICT_VERSIONS")
FLAGS += [f"-DCYTHON_{name}=0" for name in (*SHORTCUTS, "FAST_THREAD_STATE", "USE_TYPE_SLOTS")]
FLAGS += os.environ.get("RELDEC_EXTRA_FLAGS", "").split()

# These leave out work that takes a third of GCC's time, and gains nothing in our loops.
GCC_FLAGS = [
    "-fno-gcse",
    "-fno-gcse-after-reload",
    "-ftrack-macro-expansion=0",
    "--param=vect-epilogues-nomask=0",
    "--param=ggc-min-heapsize=262144",
    "-DCYTHON_SMALL_CODE=__attribute__((cold, optimize(0)))",  # code that runs once, at import
]
if platform.machine() == "x86_64":
    GCC_FLAGS += ["-fno-schedule-insns2"]  # the CPU reorders instructions itself


def optimisation(source: Path) -> list[str]:
    name = source.relative_to(PACKAGE).as_posix()
    if name in WRAPPERS:
        return ["-O1"]
    return ["-O3"] if name in UNROLLED else ["-O2", "-ftree-vectorize", "-fno-inline-functions"]


def extension(source: Path) -> Extension:
    # The module that picks an instruction set holds all C kernels, compiled once for each set.
    is_dispatch = source.stem == "dispatch"
    headers = KERNELS.rglob("*.h") if is_dispatch else INTERFACES
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(path) for path in (source, *sorted(KERNELS.glob("*/*.c") if is_dispatch else []))],
        include_dirs=[str(KERNELS / "simd")],
        depends=[str(path) for path in headers],
        extra_compile_args=[*optimisation(source), *FLAGS],
    )


def extensions() -> list[Extension]:
    shared = Extension(SHARED_UTILITY, ["build/cython/_cyutility.c"], extra_compile_args=["-Og", *FLAGS])
    gc.disable()  # Cython makes millions of objects and frees few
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
            "emit_code_comments": False,
            "optimize.unpack_method_calls": False,
        },
    )
    # The one with the C kernels takes longest, so it starts first.
    return sorted(found, key=lambda each: -len(each.sources))


class BuildWithProgress(build_ext):
    built = itertools.count(1)

    def build_extensions(self) -> None:
        command = self.compiler.compiler_so
        if b"Free Software Foundation" in subprocess.run([*command, "--version"], capture_output=True).stdout:
            command += GCC_FLAGS
        super().build_extensions()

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
