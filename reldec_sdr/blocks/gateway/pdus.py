"""PDUs to and from NumPy arrays."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

_BUILDERS = {"uint8": pmt.init_u8vector, "float32": pmt.init_f32vector, "complex64": pmt.init_c32vector}


def make(metadata: Any, values: NDArray[Any]) -> Any:
    return pmt.cons(metadata, _BUILDERS[values.dtype.name](len(values), values.tolist()))


def read_bytes(message: Any) -> tuple[Any, NDArray[np.uint8]]:
    """The metadata and the bytes of a PDU."""
    metadata, vector = _split(message)
    if not pmt.is_u8vector(vector):
        raise ValueError("expected a PDU of bytes")
    return metadata, np.array(pmt.u8vector_elements(vector), np.uint8)


def read_bits(message: Any, packed: bool) -> tuple[Any, NDArray[np.uint8]]:
    """The metadata and the bits of a PDU that holds eight to a byte, highest first, or else one."""
    metadata, values = read_bytes(message)
    return metadata, np.unpackbits(values) if packed else values


def read_soft_bits(message: Any) -> tuple[Any, NDArray[Any]]:
    """The metadata and the values of a PDU of floats or of int8."""
    metadata, vector = _split(message)
    if pmt.is_f32vector(vector):
        return metadata, np.array(pmt.f32vector_elements(vector), np.float32)
    if pmt.is_s8vector(vector):
        return metadata, np.array(pmt.s8vector_elements(vector), np.int8)
    # Tagged Stream to PDU gives a stream of int8 as unsigned bytes. Only 0 and 1 are bits, not soft bits.
    if (
        pmt.is_u8vector(vector)
        and (values := np.array(pmt.u8vector_elements(vector), np.uint8)).max(initial=0) > 1
    ):
        return metadata, values.view(np.int8)
    raise ValueError("expected a PDU of floats or int8, one soft bit each")


def read_integer(metadata: Any, key: str, default: int) -> int:
    """A whole number or a boolean from the metadata."""
    value = pmt.dict_ref(metadata, pmt.intern(key), pmt.from_long(default))
    if not (pmt.is_integer(value) or pmt.is_uint64(value) or pmt.is_bool(value)):
        raise ValueError(f"the metadata's {key} must be a whole number, not {value}")
    return int(pmt.to_python(value))


def _split(message: Any) -> tuple[Any, Any]:
    if not pmt.is_pair(message) or not pmt.is_dict(pmt.car(message)):
        raise ValueError("expected a PDU: a pair of a metadata dictionary and a vector")
    return pmt.car(message), pmt.cdr(message)
