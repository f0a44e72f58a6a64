"""The channel table, which says what noise to expect on a symbol, and its file."""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_rectangular
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.kernels.signal.demap import BIN_EDGES, TABLE_SHAPE

FORMAT = "reldec channel table"
FORMAT_VERSION = 1
MAX_FILE_BYTES = 2**16
SHIPPED_PATH = Path(__file__).with_name("tables") / "channel.json"

WIDTHS = np.array([0.5, 1, 2, 4, 8, 16, 64, 256])
"""Over the background's N0: the variances of seven Gaussians, and the median power of a heavy tail."""

# Adapting multiplies a weight, so one of 0 could never grow.
_LEAST_WEIGHT = 1e-6


class ChannelTable:
    """For each of 8 levels of noise on a symbol's neighbours, how likely its own is to have each of `WIDTHS`.

    Args:
        weights: (8, 8), not negative. Each row is scaled to a sum of 1.
        training: how it was made, as values that JSON can hold.
    """

    def __init__(self, weights: ArrayLike, training: dict[str, Any] | None = None) -> None:
        problem = "weights must be 8 rows of 8 numbers from 0 to 1, and no row all zero"
        given = require_rectangular(weights, problem)
        is_table = given.shape == TABLE_SHAPE and given.dtype.kind in "iuf"
        if not is_table or not ((given >= 0) & (given <= 1)).all() or not given.any(axis=1).all():
            raise ValueError(problem)
        self.weights = np.array(given, np.float64, order="C")
        sums = self.weights.sum(axis=1, keepdims=True)
        # Rows that add up already are left alone, so that a file gives back the very same table.
        self.weights /= np.where(np.abs(sums - 1) < 1e-4, 1, sums)
        np.maximum(self.weights, _LEAST_WEIGHT, out=self.weights)
        self.weights.flags.writeable = False
        self.training = dict(training or {})

    def to_bytes(self) -> bytes:
        fields = {"format": FORMAT, "version": FORMAT_VERSION, "training": self.training}
        lines = [f"{json.dumps(name)}: {json.dumps(value)}," for name, value in fields.items()]
        rows = ",\n".join(map(json.dumps, self.weights.tolist()))
        return "\n".join(["{", *lines, '"weights": [', rows, "]}\n"]).encode()

    @classmethod
    def from_bytes(cls, content: bytes, source: str = "the message") -> "ChannelTable":
        """The table that `to_bytes` wrote. `source` names it in errors."""
        if content.startswith(b"PK"):
            raise ValueError(f"{source} is an archive, such as a decoder's policy, and not a channel table")
        if len(content) > MAX_FILE_BYTES:
            raise ValueError(f"{source} is not a channel table: it is over {MAX_FILE_BYTES >> 10} KiB")
        try:
            fields = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{source} is not a channel table, or is damaged: {error}") from None
        if not isinstance(fields, dict) or fields.get("format") != FORMAT:
            raise ValueError(f'{source} is not a channel table: its "format" is not "{FORMAT}"')
        version, training = fields.get("version"), fields.get("training") or {}
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(
                f"{source} has format version {version}, newer than the version {FORMAT_VERSION} "
                "that this release reads; upgrade reldec_sdr"
            )
        if version != FORMAT_VERSION:
            raise ValueError(f"{source} is damaged: its version is {version!r}")
        if not isinstance(training, dict):
            raise ValueError(f'{source} is damaged: its "training" is not an object')
        try:
            return cls(fields.get("weights", ()), training)
        except ValueError as error:
            raise ValueError(f"{source} is damaged: {error}") from None

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        require_writable(path, overwrite, "pass overwrite=True to replace it")
        content = self.to_bytes()
        if len(content) > MAX_FILE_BYTES:
            raise ValueError(f"the notes in training make the file larger than {MAX_FILE_BYTES >> 10} KiB")
        with atomic_write(path) as stream:
            stream.write(content)

    def __repr__(self) -> str:
        return f"<ChannelTable: {self.training.get('method', 'given weights')}>"


def load_channel_table(table: ChannelTable | PathLike | None = None) -> ChannelTable:
    """A ChannelTable as it is, the one in a file, or for None or "shipped" the shipped one."""
    if isinstance(table, ChannelTable):
        return table
    if table is None or (isinstance(table, str) and table in ("", "shipped")):
        return _shipped()
    try:
        path = Path(table).expanduser()
    except TypeError:
        raise ValueError(f"table must be a ChannelTable or the name of its file, not {table!r}") from None
    if not path.is_file():
        raise ValueError(f"cannot read the channel table {path}: there is no such file")
    with open(path, "rb") as stream:
        return ChannelTable.from_bytes(stream.read(MAX_FILE_BYTES + 1), str(path))


@functools.cache
def _shipped() -> ChannelTable:
    return load_channel_table(SHIPPED_PATH)


def bin_chances() -> NDArray[np.float64]:
    """(bins, widths): the share of each width's squared errors that falls between two of `BIN_EDGES`."""
    edges = BIN_EDGES[:, np.newaxis] / WIDTHS
    beyond = np.column_stack([np.exp(-np.minimum(edges[:, :-1], 200)), 1 / (1 + edges[:, -1])])
    return np.ascontiguousarray(beyond[:-1] - beyond[1:])
