"""Shares a batch among threads, in pieces of bounded size, and lets Ctrl-C in."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

# Input that needs converting is converted a piece at a time, so working memory does not grow with the batch.
_PIECE_VALUES = 2**21
UNINTERRUPTED_SECONDS = 0.5


def piece_size(frames: int, columns: int, lanes: int, threads: int) -> int:
    """Several pieces a thread even out slow frames, while each piece should refill its lanes many times."""
    size = max(_PIECE_VALUES // columns, lanes)
    if threads > 1:
        share = -(-frames // threads)
        size = min(size, share, max(share // 8, 32 * lanes if lanes > 1 else 1))
    return max(size, 1)


def too_many_threads(threads: int) -> MemoryError:
    """The error for threads that cannot start, or that run out of memory."""
    if threads == 1:
        return MemoryError("there is too little memory for even one thread")
    return MemoryError(f"{threads} threads are too many for the memory or the system's limits; ask for fewer")


def run_pieces(
    decode: Callable[[int], None],
    firsts: range,
    threads: int,
    worst_seconds: float,
    cancel: Callable[[], None],
) -> None:
    """Call `decode` with the first frame of each piece. One piece takes at most `worst_seconds`."""
    threads = min(threads, len(firsts))
    # Signals reach the main thread only between kernel calls, so it must not make a long one itself.
    must_listen = (
        worst_seconds > UNINTERRUPTED_SECONDS and threading.current_thread() is threading.main_thread()
    )
    if threads <= 1 and not must_listen:
        for first in firsts:
            decode(first)
        return
    waiting, abandoned = iter(firsts), threading.Event()

    def work() -> None:
        while not abandoned.is_set() and (first := next(waiting, None)) is not None:
            decode(first)

    with ThreadPoolExecutor(threads) as executor:
        try:
            try:
                workers = [executor.submit(work) for _ in range(threads)]
            except RuntimeError as error:
                # An exiting interpreter refuses threads too.
                if "start new thread" not in str(error):
                    raise
                raise MemoryError from error
            for worker in wait(workers, return_when=FIRST_EXCEPTION).done:
                worker.result()
        except BaseException as error:
            abandoned.set()
            cancel()
            if isinstance(error, MemoryError):
                raise too_many_threads(threads) from error
            raise
