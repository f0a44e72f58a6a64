"""NumPy's .npy and .npz, and the .npz of scipy.sparse.save_npz. Nothing is unpickled."""

import io
import math
import zipfile
from typing import IO

import numpy as np
from scipy import sparse

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files.arrays import from_array
from reldec_sdr.codes.files.content import damage_reported
from reldec_sdr.codes.files.options import ReadOptions
from reldec_sdr.codes.limits import require_bytes, require_size

NPY_MAGIC = b"\x93NUMPY"
NPZ_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
POLICY_MEMBERS = {"format_version", "description"}

_MAX_MEMBERS = 10_000


def read_npy(data: bytes, options: ReadOptions) -> Definition:
    _require_loadable(*_header(io.BytesIO(data)))
    with damage_reported(".npy file"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return from_array(array, options)


def read_npz(data: bytes, options: ReadOptions) -> Definition:
    headers = _member_headers(data)
    if headers.keys() >= POLICY_MEMBERS:
        raise ValueError("it is a decoder's policy, not a code; `reldec info` describes it")
    is_sparse = {"format", "shape", "data"} <= headers.keys()
    if is_sparse:
        require_bytes(sum(_require_loadable(*header) for header in headers.values()), "its content")
        with damage_reported("sparse .npz file"):
            matrix = sparse.load_npz(io.BytesIO(data))
        return from_array(matrix, options)
    name = options.choose_variable({name: shape for name, (shape, _) in headers.items()})
    _require_loadable(*headers[name])
    with damage_reported(".npz file"), np.load(io.BytesIO(data), allow_pickle=False) as archive:
        array = archive[name]
    return from_array(array, options)


def _member_headers(data: bytes) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    with damage_reported(".npz file"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    # Python bounds the memory of reading a member only for these two methods, which are all that NumPy uses.
    is_plain = all(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members)
    if not is_plain or not all(member.filename.endswith(".npy") for member in members):
        raise ValueError("it is a zip archive but no .npz file; unpack it, or save a spreadsheet as CSV")
    if len(members) > _MAX_MEMBERS:
        raise ValueError(f"it holds more arrays than the limit of {_MAX_MEMBERS:,}")
    headers = {}
    for member in members:
        with damage_reported(".npz file"), archive.open(member) as stream:
            start = stream.read(2**14)
        headers[member.filename.removesuffix(".npy")] = _header(io.BytesIO(start))
    return headers


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    with damage_reported("array header"):
        is_first_version = np.lib.format.read_magic(stream) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(stream)
    return shape, dtype


def _require_loadable(shape: tuple[int, ...], dtype: np.dtype) -> int:
    """The bytes that an array takes, if it may be loaded."""
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled objects, which are never loaded; save a plain array or use save_npz"
        )
    if len(shape) == 2:
        require_size(*shape)
    size = abs(math.prod(shape)) * max(dtype.itemsize, 1)
    require_bytes(size, f"its array of shape {shape}")
    return size
