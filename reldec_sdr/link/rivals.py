"""Guessing which pieces belong together, where several files' frames bear the same numbers and no mark.

The file's hash judges each guess, so a wrong one costs only time.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterator

Choice = dict[int, bytes]  # a piece for some of the contested numbers

_MAX_RIVALS = 4  # pieces kept under one number
_MAX_HELD_BYTES = 2**26  # past this all votes are dropped, so that noise cannot fill the memory
_BYTES_PER_ENTRY = 400  # Python's own, beside the pieces
_MAX_COMBINATIONS = 64  # up to so many are all tried; each costs a hash of the file
_MAX_COMBINED_BYTES = 2**26  # hashed for those in all
_RECENT_FRAMES = 16  # how far back a piece's predecessor is looked for


class Rivals:
    """The different pieces heard under each number, how often, and which followed which."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._votes: dict[int, dict[bytes, int]] = {}  # the latest piece comes last
        self._successors: dict[tuple[int, bytes], bytes] = {}
        self._unfollowed: deque[tuple[int, bytes] | None] = deque(maxlen=_RECENT_FRAMES)

    @property
    def held_bytes(self) -> int:
        entries = len(self._votes) + len(self._successors)
        return entries * (_BYTES_PER_ENTRY + _MAX_RIVALS * self._size) + len(self._unfollowed) * self._size

    def hear(self, number: int, piece: bytes, earlier: bytes | None) -> None:
        """Note a piece. `earlier` is the last one that had its number."""
        if self.held_bytes > _MAX_HELD_BYTES:
            self._votes, self._successors = {}, {}
        if earlier is not None and earlier != piece:
            self._votes.setdefault(number, {earlier: 1})
        if (votes := self._votes.get(number)) is not None:
            votes[piece] = votes.pop(piece, 0) + 1
            if len(votes) > _MAX_RIVALS:
                del votes[min(list(votes)[:-1], key=votes.__getitem__)]
        # Each sender counts upwards, and senders that share a channel take turns.
        for index, before in enumerate(self._unfollowed):
            if before is not None and before[0] == number - 1:
                self._unfollowed[index] = None
                if number in self._votes or number - 1 in self._votes:
                    self._successors[before] = piece
                break
        self._unfollowed.append((number, piece))

    def choices(self, stop: int) -> Iterator[Choice]:
        """Likely choices among the numbers below `stop`. The first, empty, stands for the latest pieces."""
        yield {}
        numbers = range(stop) if stop < len(self._votes) else sorted(self._votes)
        contested = {n: self._votes[n] for n in numbers if n < stop and n in self._votes}
        if not contested:
            return
        affordable = min(_MAX_COMBINATIONS, _MAX_COMBINED_BYTES // (stop * self._size))
        if len(contested) < affordable and math.prod(map(len, contested.values())) <= affordable:
            for pieces in itertools.product(*contested.values()):
                yield dict(zip(contested, pieces, strict=True))
            return
        yield {number: max(votes, key=votes.__getitem__) for number, votes in contested.items()}
        for rank in range(max(map(len, contested.values()))):
            yield self._follow(contested, rank)

    def _follow(self, contested: dict[int, dict[bytes, int]], rank: int) -> Choice:
        """One sender's run of pieces. Where the trail is lost, it keeps to its `rank` in order of arrival."""
        choice: Choice = {}
        for number, votes in contested.items():
            piece = self._successors.get((number - 1, choice.get(number - 1, b"")))
            pieces = list(votes)
            if piece not in votes:
                taken = {self._successors.get((number - 1, other)) for other in contested.get(number - 1, ())}
                in_order = pieces[rank:] + pieces[:rank]
                piece = next((each for each in in_order if each not in taken), in_order[0])
            choice[number], rank = piece, pieces.index(piece)
        return choice
