"""`Policy`: learned action values, with a record of what they are for."""

import hashlib
import io
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice, require_number
from reldec_sdr.atomic import PathLike, atomic_write, require_writable
from reldec_sdr.codes import Code
from reldec_sdr.kernels.decoder.circulants import find_circulants
from reldec_sdr.kernels.decoder.schedules.learned import TABLE_SHAPE
from reldec_sdr.kernels.decoder.search import NETWORKS_SHAPE
from reldec_sdr.kernels.decoder.settings import LAYER_STATE_SHAPE, MAX_TABLE_LAYERS
from reldec_sdr.policy import archive
from reldec_sdr.policy.clusters import as_clusters
from reldec_sdr.policy.hard_state import value_shape

STATES = ("invariant", "hard", "layers")
_DESCRIBED = ("state", "fingerprint", "code_name", "network_ceiling", "training")


class AllZeroOnlyWarning(UserWarning):
    """The paper's hard-decision state saves messages only when the all-zero codeword is sent."""


def warn_all_zero_only(stacklevel: int) -> None:
    warnings.warn(
        'the gain of a state="hard" policy holds only for the all-zero codeword; '
        'on real data use state="invariant"',
        AllZeroOnlyWarning,
        stacklevel=stacklevel + 1,
    )


def layer_table_shape(code: Code) -> tuple[int, ...]:
    circulants = find_circulants(code.H, code.lifting)
    if circulants is None:
        raise ValueError(f'state="layers" needs a quasi-cyclic code, and {code.name} is none')
    if circulants.layers > MAX_TABLE_LAYERS:
        raise ValueError(
            f"{code.name} has {circulants.layers} layers; a table takes up to {MAX_TABLE_LAYERS}"
        )
    return (circulants.layers, *LAYER_STATE_SHAPE)


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """What `train` returns and `Decoder` runs. Immutable."""

    state: str
    values: NDArray[np.float32]
    """The Q-table or, if `network_ceiling` is set, one row of network weights for each cluster."""
    fingerprint: str | None = None
    """That of the code it is for; None if it serves any code."""
    code_name: str | None = None
    clusters: NDArray[np.int32] | None = None
    """Each check's cluster; None if each check is its own."""
    network_ceiling: float | None = None
    """What the networks' sigmoid outputs are multiplied by."""
    training: dict[str, Any] = field(default_factory=dict)
    """How it was trained: method, Eb/N0 values, frames, seed and hyper-parameters."""
    loss: NDArray[np.float32] = field(default_factory=lambda: np.zeros(0, np.float32))
    """The mean squared temporal-difference error of each batch or meta-iteration."""
    search: NDArray[np.float32] | None = None
    """The networks that make the choices of the search; None if it holds only a schedule."""

    def __post_init__(self) -> None:
        require_choice("state", self.state, STATES)
        for name in ("values", "loss"):
            object.__setattr__(self, name, _frozen_floats(name, getattr(self, name)))
        object.__setattr__(self, "clusters", as_clusters(self.clusters))
        if not isinstance(self.training, dict) or not isinstance(self.fingerprint, str | None):
            raise ValueError("the training record or the fingerprint has the wrong type")
        if self.network_ceiling is not None:
            require_number("network_ceiling", self.network_ceiling, 1)
        if self.state == "invariant" and self.values.shape != TABLE_SHAPE:
            raise ValueError(f"an invariant table has shape {TABLE_SHAPE}, not {self.values.shape}")
        if self.state == "layers" and (
            self.values.shape[1:] != LAYER_STATE_SHAPE or self.clusters is not None
        ):
            raise ValueError(
                f"a table over layers has the shape {LAYER_STATE_SHAPE} for each, and no clusters"
            )
        if self.state != "hard" and np.abs(self.values).max(initial=0) > 1e6:
            raise ValueError(f"the values of a table on the {self.state} state must lie within +-1e6")
        if self.fingerprint is None and (self.state != "invariant" or self.clusters is not None):
            raise ValueError("only an invariant table without clusters can serve any code")
        if self.search is not None:
            object.__setattr__(self, "search", search := _frozen_floats("search", self.search))
            if self.state != "invariant":
                raise ValueError("only an invariant table comes with a search")
            if search.shape != NETWORKS_SHAPE or np.abs(search).max() > 1e6:
                raise ValueError(f"the search's networks are {NETWORKS_SHAPE} values within +-1e6")

    def require_fits(self, code: Code) -> None:
        """Raise ValueError unless this policy can decode `code`."""
        if self.fingerprint not in (None, code.fingerprint):
            raise ValueError(
                f"the policy was trained for another code: {self.code_name} ({self.fingerprint}), "
                f"not {code.name} ({code.fingerprint}); train one for this code, or use the shipped policy"
            )
        as_clusters(self.clusters, code.checks)
        if self.state != "invariant":
            is_deep = self.network_ceiling is not None
            expected = (
                value_shape(code, self.clusters, is_deep) if self.state == "hard" else layer_table_shape(code)
            )
            if self.values.shape != expected:
                raise ValueError(
                    f"the policy is damaged: its values have shape {self.values.shape}, not {expected}"
                )

    @cached_property
    def digest(self) -> str:
        """16 hex digits that identify everything in it that affects decoding."""
        if self.search is None:
            return self.schedule_digest
        return hashlib.sha256(
            self.schedule_digest.encode() + self.search.astype("<f4").tobytes()
        ).hexdigest()[:16]

    @cached_property
    def schedule_digest(self) -> str:
        """The `digest` that it would have without its search."""
        content = hashlib.sha256(f"{self.state} {self.values.shape} {self.network_ceiling}".encode())
        content.update(self.values.astype("<f4", copy=False).data)
        content.update(b"" if self.clusters is None else self.clusters.astype("<i4").tobytes())
        return content.hexdigest()[:16]

    def to_bytes(self) -> bytes:
        """The content of its file."""
        arrays: dict[str, NDArray[Any]] = {"values": self.values, "loss": self.loss}
        if self.clusters is not None:
            arrays["clusters"] = self.clusters
        # The oldest version that can hold it, so that earlier releases read all that they can run.
        version = 2 if self.state == "layers" else 1
        if self.search is not None:
            arrays["search"], version = self.search, 3
        return archive.pack({name: getattr(self, name) for name in _DESCRIBED}, arrays, version)

    @staticmethod
    def from_bytes(data: bytes) -> "Policy":
        return read_policy(io.BytesIO(data), "the policy")

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the file atomically. An existing file is replaced only with `overwrite`."""
        require_writable(path, overwrite, "pass overwrite=True to replace it")
        with atomic_write(path) as stream:
            stream.write(self.to_bytes())

    def __str__(self) -> str:
        return f"policy for {self.code_name if self.fingerprint else 'any code'}"

    def __repr__(self) -> str:
        kind = "table" if self.network_ceiling is None else "networks"
        if self.search is not None:
            kind += " and search"
        return f"<Policy: {self.state} {kind} for {self.code_name if self.fingerprint else 'any code'}>"


def read_policy(stream: IO[bytes], source: str) -> Policy:
    """The policy in an open file, which `source` names in errors."""
    description, arrays = archive.unpack(stream, source)
    if missing := [name for name in (*_DESCRIBED, "values", "loss") if name not in description | arrays]:
        raise ValueError(f"{source} is damaged: it lacks {', '.join(missing)}")
    try:
        fields: dict[str, Any] = {name: description.get(name) for name in (*_DESCRIBED, "values")}
        fields.update(arrays)
        policy = Policy(**fields)
    except ValueError as error:
        raise ValueError(f"{source} is damaged: {error}") from None
    if policy.state == "hard":
        warn_all_zero_only(stacklevel=3)
    return policy


def _frozen_floats(name: str, values: Any) -> NDArray[np.float32]:
    if np.asarray(values).dtype.kind not in "fiu":
        raise ValueError(f"{name} must be real numbers")
    with np.errstate(over="ignore"):
        frozen = np.array(values, np.float32, order="C")
    if not np.isfinite(frozen).all():
        raise ValueError(f"{name} must be finite")
    frozen.flags.writeable = False
    return frozen
