"""What the search learns from: frames that `fast` fails on, and the choices that it meets on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding import Decoder
from reldec_sdr.decoding.probe import probe_of
from reldec_sdr.decoding.search import Effort, build_search
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.training.frames import Frames, Source

_DRAWN_VALUES = 2**20
_EDGES_BETWEEN_SIGNALS = 300_000  # about half a second of practice
# Lessons a frame, for each choice. Those on lanes are large, so their mean is capped.
_MOST_ON_BITS, _MOST_ON_LANES = 5, 2


@dataclass(frozen=True)
class Lessons:
    """Times that one kind of choice was open."""

    features: NDArray[np.float32]
    """(lessons, options, features)."""
    worth: NDArray[np.float32]
    """(lessons, options): of several options in proportion, and of a single one from 0 to 1."""

    def __len__(self) -> int:
        return len(self.worth)

    def __getitem__(self, rows: slice | NDArray[np.int64]) -> "Lessons":
        return Lessons(self.features[rows], self.worth[rows])

    @staticmethod
    def joined(parts: Sequence["Lessons"]) -> "Lessons":
        return Lessons(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("features", "worth"))
        )


def failed_frames(code: Code, source: Source, wanted: int, most_drawn: int) -> Frames:
    """Up to `wanted` frames that `auto` would search, among the next `most_drawn` of `source`."""
    decoder, parts, found = Decoder.fast(code), [], 0
    probe = probe_of(code)
    step = max(1, min(_DRAWN_VALUES // code.columns, 4 * wanted))
    for first in range(0, most_drawn, step):
        llr, words = source(min(step, most_drawn - first))
        failed = ~decoder.decode(np.take(llr, code.sent_positions, axis=1), warn=False).valid
        scores = probe.evidence.scores(llr[failed], probe.scales(llr[failed]))
        failed[failed] = ~probe.is_plainly_noise(scores)
        parts.append((llr[failed], words[failed]))
        if (found := found + int(failed.sum())) >= wanted:
            break
    return np.concatenate([llr for llr, _ in parts])[:wanted], np.concatenate([words for _, words in parts])[
        :wanted
    ]


def practise(code: Code, networks: NDArray[np.float32], effort: Effort, frames: Frames) -> list[Lessons]:
    """For each choice, the lessons of searching at least one frame with these networks."""
    search, parts = build_search(code, TannerGraph(code.H), networks, effort), []
    step = max(1, _EDGES_BETWEEN_SIGNALS // code.edges)
    for first in range(0, len(frames[0]), step):
        llr, words = (np.ascontiguousarray(array[first : first + step]) for array in frames)
        most = [len(llr) * each for each in (_MOST_ON_BITS, _MOST_ON_LANES, effort.rounds, effort.rounds + 1)]
        parts.append([Lessons(*arrays) for arrays in search.practise(llr, words, most)])
    return [Lessons.joined(of_choice) for of_choice in zip(*parts, strict=True)]
