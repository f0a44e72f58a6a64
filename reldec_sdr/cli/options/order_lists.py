"""A user's order of checks or layers, typed out or in a file."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from reldec_sdr.cli.streams.frame_streams import open_source, reading
from reldec_sdr.decoding.orders import MAX_ORDER
from reldec_sdr.storage.values.arrays import NPY_MAGIC
from reldec_sdr.storage.values.reading import FrameReader


def read_order(text: str) -> list[float]:
    """Numbers and ranges either way, such as 7,3-0,4-6; or a text or .npy file of numbers."""
    parts = _from_file(text) if os.path.exists(text) else map(_span, text.replace(",", " ").split())
    # One more than the limit lets the decoder refuse it.
    return list(islice(chain.from_iterable(parts), MAX_ORDER + 1))


def _span(part: str) -> range:
    if not (match := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)):
        raise ValueError(f"an order is a file, or a list such as 7,3-0,4-6; {part[:60]!r} is neither")
    first, last = int(match[1]), int(match[2] or match[1])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _from_file(name: str) -> Iterator[Iterable[float]]:
    with open_source(name) as source, reading(name):
        value_format = "npy" if source.peek(len(NPY_MAGIC)).startswith(NPY_MAGIC) else "text"
        yield from (numbers.ravel().tolist() for numbers in FrameReader(source, value_format, 1))
