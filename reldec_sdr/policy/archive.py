"""The policy file: a versioned .npz of plain arrays and one JSON text."""

import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 3
MAX_VALUE_BYTES = 2**28
"""The largest table or set of networks. Meta-training holds three copies."""

_MAX_ARCHIVE_BYTES = MAX_VALUE_BYTES + 2**25
_MEMBERS = ("format_version", "description", "values", "loss", "clusters", "search")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    MemoryError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def pack(description: dict[str, Any], arrays: dict[str, NDArray[Any]], version: int = 1) -> bytes:
    stream = io.BytesIO()
    members: dict[str, Any] = {
        "format_version": version,
        "description": json.dumps(description),
        **arrays,
    }
    np.savez_compressed(stream, **members)
    return stream.getvalue()


def unpack(stream: IO[bytes], source: str) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The description and arrays that `pack` was given. `source` names the file in errors."""
    if stream.read(2) != b"PK":
        raise ValueError(f"{source} is not a policy file: it is no .npz archive; save your own table as .npy")
    version = _read(stream, source, ["format_version"]).get("format_version")
    if version is None or version.shape != () or version.dtype.kind not in "iu" or version < 1:
        raise ValueError(
            f"{source} is not a policy file: it has no format version; save your own table as .npy"
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {version}, newer than the version {FORMAT_VERSION} "
            "that this release reads; upgrade reldec_sdr"
        )
    arrays = _read(stream, source, _MEMBERS[1:])
    try:
        description = json.loads(str(arrays.pop("description")))
    except (KeyError, ValueError, RecursionError):
        description = None
    if not isinstance(description, dict):
        raise ValueError(f"{source} is damaged: its description is missing or unreadable")
    return description, arrays


def _read(stream: IO[bytes], source: str, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    try:
        with zipfile.ZipFile(stream) as archive:
            members = {name: member for name in names if (member := f"{name}.npy") in archive.namelist()}
            if sum(archive.getinfo(member).file_size for member in members.values()) > _MAX_ARCHIVE_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {_MAX_ARCHIVE_BYTES >> 20} MiB")
            # Reading a member whole also checks its CRC.
            return {
                name: np.lib.format.read_array(io.BytesIO(archive.read(member)), allow_pickle=False)
                for name, member in members.items()
            }
    except _DAMAGE as error:
        raise ValueError(f"{source} is damaged: {error}") from None
