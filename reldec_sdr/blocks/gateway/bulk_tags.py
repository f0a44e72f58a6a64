"""Tagging every frame at the speed of a C++ block.

Through GNU Radio's Python binding one tag costs more than decoding a frame in SIMD. So this keeps one tag
object for each value, and has a compiled loop set its offset and hand it to the C++ method that the binding
would call. Every assumption behind that is checked first, and where one fails the binding is used.
"""

import ctypes
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr import gr_python
from numpy.typing import NDArray

from reldec_sdr.blocks.gateway import shortcuts, tag_loop

# void gr::block_detail::add_item_tag(unsigned int, const gr::tag_t &)
_ADD_ITEM_TAG = "_ZN2gr12block_detail12add_item_tagEjRKNS_5tag_tE"
_TWO_WORDS = ctypes.c_size_t * 2
_MAX_KEPT_TAGS = 4096
_FEWEST_FOR_LOOP = 32


def _address(wrapper: Any) -> int | None:
    """The C++ object behind a pybind11 wrapper, which starts with its address and then a shared_ptr to it."""
    if type(wrapper).__basicsize__ < object.__basicsize__ + ctypes.sizeof(_TWO_WORDS):
        return None
    value, held = _TWO_WORDS.from_address(id(wrapper) + object.__basicsize__)
    return value if value and value == held else None


@functools.cache
def native_method() -> int | None:
    """The address of the C++ method, or None if this GNU Radio is not laid out as expected."""
    if (int(gr.major_version()), int(gr.api_version())) != (3, 10):
        return None
    tag = gr.tag_t()
    tag.offset = 0x0123456789ABCDEF
    address = _address(tag)
    if address is None or ctypes.c_uint64.from_address(address).value != tag.offset:
        return None
    method = getattr(ctypes.CDLL(gr_python.__file__), _ADD_ITEM_TAG, None)
    return None if method is None else ctypes.cast(method, ctypes.c_void_p).value


class BulkTagger:
    """Writes tags whose values, booleans or whole numbers, repeat often, on a block's first output."""

    def __init__(self, block: Any, keys: Sequence[Any]) -> None:
        self._gateway, self._keys = block.gateway, keys
        self._method = native_method() if shortcuts.are_allowed() else None
        self._kept: dict[tuple[int, int], tuple[Any, int | None]] = {}

    def write(self, values: Sequence[NDArray[Any]], offsets: NDArray[np.uint64]) -> None:
        """From a work call: tag the items at `offsets`. `values` has one (frames,) array a key."""
        method, detail = self._method, self._gateway.detail()
        if len(values[0]) >= _FEWEST_FOR_LOOP and method and (address := _address(detail)):
            if len(self._kept) > _MAX_KEPT_TAGS:
                self._kept.clear()
            tags = np.array([self._tag_addresses(*each) for each in enumerate(values)])
            tag_loop.add_tags(method, address, tags, offsets)
            return
        for key, column in zip(self._keys, values, strict=True):
            for offset, value in zip(offsets.tolist(), column.tolist(), strict=True):
                self._gateway.add_item_tag(0, offset, key, _to_pmt(value))

    def _tag_addresses(self, key_index: int, column: NDArray[Any]) -> NDArray[np.uintp]:
        distinct = np.array([False, True]) if column.dtype == bool else np.unique(column)
        addresses = np.array([self._tag_address(key_index, value) for value in distinct.tolist()], np.uintp)
        return addresses[distinct.searchsorted(column)]

    def _tag_address(self, key_index: int, value: int) -> int | None:
        if (key_index, value) not in self._kept:
            tag = gr.tag_t()
            tag.key, tag.value = self._keys[key_index], _to_pmt(value)
            self._kept[key_index, value] = tag, _address(tag)
        return self._kept[key_index, value][1]


def _to_pmt(value: int) -> Any:
    return pmt.from_bool(value) if isinstance(value, bool) else pmt.from_long(value)
