"""Complex samples as bytes, with nothing else: I, then Q. Integers span the range -1 to 1."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# The type of each part, by the format's name in SigMF.
SAMPLE_FORMATS: dict[str, np.dtype] = {
    "cf32": np.dtype("<f4"),
    "ci16": np.dtype("<i2"),
    "ci8": np.dtype("i1"),
    "cu8": np.dtype("u1"),
    "cf64": np.dtype("<f8"),
    "ci32": np.dtype("<i4"),
    "cu16": np.dtype("<u2"),
}
INT24 = np.dtype("V3")  # little-endian, as in WAV files
# Those of SatDump, SoapySDR, UHD, GNU Radio, SigMF, PortaPack, NumPy and URH, which counts both parts' bits.
_OTHER_NAMES = {
    "cf32": ("fc32", "cfile", "cf32_le", "complex", "complex64"),
    "ci16": ("cs16", "sc16", "ci16_le", "c16", "complex32s"),
    "ci8": ("cs8", "sc8", "c8", "complex16s"),
    "cu8": ("uc8", "complex16u"),
    "cf64": ("fc64", "cf64_le", "complex128"),
    "ci32": ("cs32", "sc32", "ci32_le"),
    "cu16": ("cu16_le", "complex32u"),
}
# These name only the type of a number, so they also stand for soft values.
_PART_NAMES = {
    "cf32": ("f32", "float", "float32"),
    "ci16": ("s16", "i16", "short", "int16"),
    "ci8": ("s8", "i8", "int8"),
    "cu8": ("u8", "uint8"),
    "cf64": ("f64", "double", "float64"),
    "ci32": ("s32", "i32", "int32"),
    "cu16": ("u16", "uint16"),
}


def format_named(name: str) -> str | None:
    """The one of SAMPLE_FORMATS that any tool calls so."""
    name = name.lower()
    return next(
        (ours for ours in SAMPLE_FORMATS if name in (ours, *_OTHER_NAMES[ours], *_PART_NAMES[ours])), None
    )


def raw_format_of(path: Path) -> str | None:
    """The format that the suffix names, if the file is known to hold samples."""
    return format_named(path.suffix.removeprefix("."))


def format_of(path: Path) -> str | None:
    """The format that the suffix names, if it can only mean complex samples."""
    found = raw_format_of(path)
    return None if found is None or path.suffix[1:].lower() in _PART_NAMES[found] else found


def unpack_samples(content: bytes, part: np.dtype) -> NDArray[np.complex64]:
    if part == INT24:
        wide = np.zeros((len(content) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
        content, part = wide.tobytes(), SAMPLE_FORMATS["ci32"]
    with np.errstate(over="ignore", invalid="ignore"):
        parts = np.frombuffer(content, part).astype(np.float32, copy=False)
    if part.itemsize > 4:  # No converter has 64 bits: such integers are only NumPy's default type.
        return parts.view(np.complex64)
    if part.kind != "f":
        parts *= 2.0 ** (1 - 8 * part.itemsize)
    if part.kind == "u":
        parts -= 1
    return parts.view(np.complex64)


def pack_samples(samples: NDArray[np.complex64], part: np.dtype) -> memoryview:
    """What an integer cannot hold is clipped."""
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    if part.kind != "f":
        scaled = (parts + np.float32(part.kind == "u")) * np.float32(2 ** (8 * part.itemsize - 1))
        exact = scaled.astype(np.float64) if part.itemsize > 2 else scaled  # float32 cannot hold 2^31 - 1
        parts = np.clip(np.rint(exact), np.iinfo(part).min, np.iinfo(part).max)
    return parts.astype(part, copy=False).view(np.uint8).data
