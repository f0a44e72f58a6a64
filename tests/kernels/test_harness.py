"""Builds harness.c with the kernels: under sanitizers, with Clang, and for ARM under an emulator."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from reldec_sdr.kernels import dispatch, supported_simd_levels

SIMD = Path(dispatch.__file__).with_name("simd")
SOURCES = [Path(__file__).with_name("harness.c"), *sorted(SIMD.glob("*.c"))]
FLAGS = ["-Wall", "-Werror", "-Wno-psabi", "-ffp-contract=off", "-fno-math-errno", "-fwrapv", f"-I{SIMD}"]


def run(*command, asan_options=""):
    environment = os.environ | {"ASAN_OPTIONS": f"detect_leaks=0:{asan_options}"}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


def checksums(*command, asan_options=""):
    return dict(line.split() for line in run(*command, asan_options=asan_options).splitlines())


def require(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{missing} not installed")


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The checksums of the portable kernels, unoptimised."""
    program = tmp_path_factory.mktemp("reference") / "harness"
    run("gcc", "-O0", *FLAGS, *SOURCES, "-o", program)
    return checksums(program)


@pytest.mark.compilers
def test_every_instruction_set_runs_clean_and_agrees(tmp_path):
    native = tmp_path / "native"
    run(
        "gcc",
        "-O0",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        *FLAGS,
        *SOURCES,
        "-o",
        native,
    )
    # Address-space randomisation wider than the sanitizer expects makes it hang on some kernels.
    launcher = ["setarch", platform.machine(), "-R"]
    if not shutil.which("setarch") or subprocess.call([*launcher, "true"]) != 0:
        launcher = []
    expected = checksums(*launcher, native, 16)
    assert len(expected) == 8
    assert expected["int8-lanes"] == expected["int8-circulants"]
    for level in supported_simd_levels():
        # GCC uses aligned moves for any local that happens to be 64-byte aligned on the real stack. The
        # sanitizer's fake stack can move that local by 32 bytes, so correct AVX-512 code crashes on it.
        # The narrower kernels, which share that source, still use it.
        width = dispatch.VECTOR_BYTES[level]
        options = "detect_stack_use_after_return=0" if width > 32 else ""
        assert checksums(*launcher, native, width, asan_options=options) == expected, level


@pytest.mark.compilers
def test_clang_builds_every_instruction_set_with_the_same_results(tmp_path, reference):
    require("clang")
    program = tmp_path / "clang"
    run("clang", "-O3", *FLAGS, *SOURCES, "-o", program)
    for level in supported_simd_levels():
        assert checksums(program, dispatch.VECTOR_BYTES[level]) == reference, level


@pytest.mark.parametrize(
    ("processor", "source", "instruction"),
    [
        ("x86_64", "avx512.c", r"vpaddsb\s.*%zmm"),
        ("x86_64", "avx2.c", r"vpaddsb\s.*%ymm"),
        ("arm64", "portable.c", r"sqadd\.16b"),
        ("arm64", "avx2.c", "_avx2_kernels:"),
        ("arm64", "avx512.c", "_avx512_kernels:"),
    ],
)
@pytest.mark.compilers
def test_clang_compiles_the_kernels_for_macos(tmp_path, processor, source, instruction):
    require("clang")
    # These are all that the kernels take from Apple's headers.
    functions = ("memchr", "memcmp", "memcpy", "memmove", "memset")
    (tmp_path / "string.h").write_text("".join(f"#define {name} __builtin_{name}\n" for name in functions))
    target = [f"--target={processor}-apple-macos11", "-ffreestanding", "-nostdlibinc", f"-I{tmp_path}"]
    assert re.search(instruction, run("clang", *target, "-O0", *FLAGS, "-S", SIMD / source, "-o", "-"))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="elsewhere the portable kernels run natively")
@pytest.mark.compilers
def test_the_portable_kernels_use_neon_and_agree_on_arm(tmp_path, reference):
    require("aarch64-linux-gnu-gcc", "qemu-aarch64")
    arm = tmp_path / "arm"
    run("aarch64-linux-gnu-gcc", "-O3", "-static", *FLAGS, *SOURCES, "-o", arm)
    assert checksums("qemu-aarch64", arm) == reference
    iteration = re.search(r"iterate_int8_lanes\S*", run("aarch64-linux-gnu-nm", arm))[0]
    assembly = run("aarch64-linux-gnu-objdump", "-d", f"--disassemble={iteration}", arm)
    for instruction in ("sqadd", "sqsub", "umin"):
        assert re.search(rf"{instruction}\s+v\d+\.16b", assembly), instruction


def test_no_type_is_aligned_before_it_may_alias():
    """GCC 14 for ARM crashes on that order; most machines that run these tests have another version."""
    sources = [path for path in SIMD.parents[1].rglob("*") if path.suffix in {".h", ".c", ".pyx", ".pxd"}]
    assert SIMD / "vector.h" in sources
    assert not [path for path in sources if re.search(r"aligned\(.*may_alias", path.read_text())]
