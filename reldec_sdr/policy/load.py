"""`load_policy`: from a policy file, a bare table or its .npy file to a `Policy`."""

import math
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code
from reldec_sdr.codes.files.content import damage_reported
from reldec_sdr.codes.files.numpy_files import NPY_MAGIC, POLICY_MEMBERS
from reldec_sdr.kernels.decoder.schedules.learned import TABLE_SHAPE
from reldec_sdr.policy.archive import MAX_VALUE_BYTES
from reldec_sdr.policy.own_tables import make_policy
from reldec_sdr.policy.policy import Policy, read_policy

PolicySource = Policy | PathLike | np.ndarray


def load_policy(path: PolicySource, code: Code | PathLike | None = None) -> Policy:
    """Read a policy file. A Policy passes through.

    A bare table, as an array or a .npy file, goes to `make_policy` with `code`.
    """
    if isinstance(path, Policy):
        return path
    if isinstance(path, np.ndarray):
        return make_policy(path, code)
    if not isinstance(path, str | os.PathLike):
        hint = (
            "; rs.make_policy takes a function or a list" if callable(path) or isinstance(path, list) else ""
        )
        raise ValueError(
            f"a policy must be a Policy or the path of its file, or an array, not {type(path).__name__}{hint}"
        )
    file = Path(path).expanduser()
    if not file.is_file():
        raise ValueError(f"there is no policy file {file}")
    with open(file, "rb") as stream:
        if stream.read(len(NPY_MAGIC)) != NPY_MAGIC:
            stream.seek(0)
            return read_policy(stream, str(file))
    try:
        return make_policy(_mapped(file), code)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _mapped(file: Path) -> NDArray[Any]:
    """Mapping refuses pickles, and a header that claims more than the file holds."""
    with damage_reported(".npy file"):
        table = np.load(file, mmap_mode="r", allow_pickle=False)
    if 4 * table.size > MAX_VALUE_BYTES:
        raise ValueError(f"the table is too large; the limit is {MAX_VALUE_BYTES // 4:,} values")
    return table


def holds_policy(path: PathLike) -> bool:
    """Whether the file is a policy, or a bare table that cannot be a matrix. It may be damaged."""
    file = Path(path).expanduser()
    if not os.path.isfile(file):
        return False
    try:
        with damage_reported("file"):
            if not zipfile.is_zipfile(file):
                shape = np.load(file, mmap_mode="r", allow_pickle=False).shape
                return len(shape) > 3 or shape == (math.prod(TABLE_SHAPE),)
            with zipfile.ZipFile(file) as archive:
                return {f"{name}.npy" for name in POLICY_MEMBERS} <= set(archive.namelist())
    except ValueError:
        return False
