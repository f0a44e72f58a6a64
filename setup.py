"""Builds the Cython extensions and puts the Companion files inside the package."""

import os
import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup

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
COMPANION_FOLDERS = ["grc_blocks", "flowgraphs"]
JOBS = os.cpu_count() or 1

# Without fused multiply-adds every instruction set rounds alike, so all give the same results.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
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
        extra_compile_args=FLAGS,
    )


setup(
    packages=find_packages(include=["reldec_sdr*"]) + [f"reldec_sdr.{name}" for name in COMPANION_FOLDERS],
    package_dir={f"reldec_sdr.{name}": name for name in COMPANION_FOLDERS},
    package_data={"": ["*.pyi", "py.typed", "*.npz", "*.yml", "*.grc", "tables/*"]},
    include_package_data=False,
    ext_modules=cythonize(
        [extension(source) for source in sorted(PACKAGE.rglob("*.pyx"))],
        build_dir="build/cython",
        quiet=True,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build_ext": {"parallel": JOBS}},
)
