"""Sums over a frame's blocks. In NumPy, the calls would cost more than the sums."""

from libc.math cimport M_PI, cos, sin
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    SAMPLE = 63  # blocks that give the median, whose cost is their count squared
    RUN = 18  # divides a header and a group of pilots, and is too short for the phase to turn
    MOST_RUNS = 64  # the longest frame has 49

cdef double HIT = 2.5  # times the lower tercile of the runs' noise, which noise alone hardly ever reaches
KNOWN_RUN = RUN


cdef float _ranked(const float* values, int count, int rank) noexcept nogil:
    """The value that `rank` others are under."""
    cdef int i, j, under
    cdef float best = 0
    for i in range(count):
        under = 0
        for j in range(count):
            under += values[j] < values[i]
        if under <= rank and values[i] > best:
            best = values[i]
    return best


def quiet_shares(const float[:] power, float loud):
    """1 for the blocks under `loud` times the median power, and falling quickly for those in a burst.

    Also returns the mean power by those shares, and whether any is under 1.
    """
    cdef Py_ssize_t i, count = power.shape[0], taken = min(count, SAMPLE)
    shares = np.empty(count, np.float32)
    cdef float[::1] out = shares
    cdef float some[SAMPLE]
    cdef float limit
    cdef double total = 0, weight = 1e-30
    with nogil:
        for i in range(taken):
            some[i] = power[i * count // taken]
        limit = loud * _ranked(some, taken, taken // 2) + 1e-20
        for i in range(count):
            out[i] = 1 if power[i] <= limit else (limit / power[i]) * (limit / power[i])
            total += out[i] * power[i]
            weight += out[i]
    return shares, total / weight, weight < count


def ripple_sums(const float[:, ::1] blocks, const float[::1] shares, double turns, double step):
    """Turns block b's I and Q back by `turns` + b * `step`. Returns the sums of I, Q, Q squared and Q b."""
    cdef double c = cos(2 * M_PI * turns), s = sin(2 * M_PI * turns)
    cdef double step_c = cos(2 * M_PI * step), step_s = sin(2 * M_PI * step)
    cdef double error, along = 0, across = 0, squares = 0, moment = 0
    cdef Py_ssize_t b
    if blocks.shape[0] != shares.shape[0] or blocks.shape[1] < 2:
        raise ValueError("each block needs I, Q and a share")
    with nogil:
        for b in range(blocks.shape[0]):
            along += (blocks[b, 0] * c + blocks[b, 1] * s) * shares[b]
            error = (blocks[b, 1] * c - blocks[b, 0] * s) * shares[b]
            across, squares, moment = across + error, squares + error * error, moment + error * b
            c, s = c * step_c - s * step_s, s * step_c + c * step_s
    return along, across, squares, moment


def known_esn0(const float[:, ::1] symbols, const int64_t[::1] starts):
    """Data-aided Es/N0 from runs of KNOWN_RUN equal symbols at `starts`, but for silent or hit ones."""
    cdef float signals[MOST_RUNS]
    cdef float noises[MOST_RUNS]
    cdef float limit
    cdef double re, im, power, signal = 0, noise = 1e-30
    cdef Py_ssize_t run, n
    cdef int count = 0
    if starts.shape[0] > MOST_RUNS or symbols.shape[0] != 2:
        raise ValueError(f"it takes I and Q, and up to {MOST_RUNS} runs")
    with nogil:
        for run in range(starts.shape[0]):
            re = im = power = 0
            for n in range(max(starts[run], 0), min(starts[run] + RUN, symbols.shape[1])):
                re, im = re + symbols[0, n], im + symbols[1, n]
                power += symbols[0, n] * symbols[0, n] + symbols[1, n] * symbols[1, n]
            signals[count] = (re * re + im * im) / (RUN * RUN)
            noises[count] = max(power - RUN * signals[count], 0) / (RUN - 1)
            count += power > 0
        limit = HIT * _ranked(noises, count, count // 3)
        for run in range(count):
            if noises[run] <= limit:
                signal, noise = signal + signals[run], noise + noises[run]
    return signal / noise - 1.0 / RUN


def decoded_esn0(const float[:, ::1] sums, const float[::1] power, const float[::1] shares, int size):
    """Data-aided Es/N0 from `PhaseKernel.compare` and the power of blocks of `size` symbols."""
    cdef double explained, signal = 0, noise = 1e-30, energy = 1e-30, weight = 0
    cdef Py_ssize_t b
    if sums.shape[0] != 3 or min(sums.shape[1], power.shape[0]) < shares.shape[0]:
        raise ValueError("each block needs its sums and its power")
    with nogil:
        for b in range(shares.shape[0]):
            explained = (sums[0, b] * sums[0, b] + sums[1, b] * sums[1, b]) / sums[2, b]
            signal += shares[b] * explained
            noise += shares[b] * max(size * power[b] - explained, 0) / (size - 1)
            energy, weight = energy + shares[b] * sums[2, b], weight + shares[b]
    return (signal / noise - 1) * weight / energy
