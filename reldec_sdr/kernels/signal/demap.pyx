"""Symbols to LLRs, and the counts of their errors that a channel table is fitted to."""

from libc.math cimport exp, isfinite, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from reldec_sdr.kernels.dispatch cimport kernels_for
from reldec_sdr.kernels.memory cimport Owner, address
from reldec_sdr.kernels.native cimport (
    ERASED,
    MOST_POINTS,
    NEIGHBOURS,
    NOISE_STATES,
    NOISE_WIDTHS,
    SYMBOL_BLOCK,
    Demapper,
    Refit,
    Symbols,
)

import numpy as np

from reldec_sdr.kernels.dispatch import simd_level

cdef enum:
    BINS = 32
    FIRST_BIN = 2 * (127 - 3) + 1  # the exponent and first mantissa bit of 3/16
    PIECE = 1024
    FEWEST_KNOWN = 16

TABLE_SHAPE = (NOISE_STATES, NOISE_WIDTHS)
# Of a symbol's squared error over N0: 0, 1/4, 3/8, 1/2, 3/4, 1, 3/2 and so on.
BIN_EDGES = np.r_[0, ((FIRST_BIN + np.arange(1, BINS, dtype=np.int32)) << 22).view(np.float32), np.inf]

cdef double LEAST_NOISE = 1e-6  # over the signal
cdef double MOST_NOISE = 1e4


cdef struct Channel:
    double re, im  # of the gain
    double noise


cdef inline int32_t _bits_of(float value) noexcept nogil:
    cdef int32_t bits
    memcpy(&bits, &value, 4)
    return bits


cdef inline double _power(double re, double im) noexcept nogil:
    return re * re + im * im


cdef double _typical_error(const double* samples, int32_t count, double re, double im) noexcept nogil:
    """The variance of complex noise from the geometric mean of its power, which outliers hardly move."""
    cdef int64_t bits, total = 0
    cdef double power
    cdef int32_t i
    for i in range(count):
        power = _power(samples[2 * i] - re, samples[2 * i + 1] - im)
        memcpy(&bits, &power, 8)
        total += bits >> 32
    bits = (total // count) << 32
    memcpy(&power, &bits, 8)
    return 1.78 * power


cdef Channel _trimmed_fit(const double* samples, int32_t count) noexcept nogil:
    """The mean and variance of complex samples, without those whose error is over 3 times that variance."""
    cdef Channel fit = Channel(0, 0, 0)
    cdef double re, im, power, keep, kept, sum_re, sum_im, sum_power, before
    cdef int32_t i, _round
    for i in range(count):
        fit.re += samples[2 * i]
        fit.im += samples[2 * i + 1]
    fit.re /= count
    fit.im /= count
    fit.noise = _typical_error(samples, count, fit.re, fit.im)
    for _round in range(6):
        kept = sum_re = sum_im = sum_power = 0
        before = fit.noise
        for i in range(count):
            re, im = samples[2 * i] - fit.re, samples[2 * i + 1] - fit.im
            power = _power(re, im)
            keep = power <= 3 * before
            kept += keep
            sum_re += keep * re
            sum_im += keep * im
            sum_power += keep * power
        if kept < 2:
            break
        fit.re += sum_re / kept
        fit.im += sum_im / kept
        # That cut leaves Gaussian noise 84% of its variance.
        fit.noise = max(sum_power - _power(sum_re, sum_im) / kept, 0) / (kept - 1) / 0.843
        if 0.95 * before <= fit.noise <= 1.05 * before:
            break
    return fit


cdef class _Workspace(Owner):
    cdef const Demapper* kernel
    cdef Symbols symbols
    cdef const float* points
    cdef int32_t bits

    def __init__(self, points, int32_t count):
        self.kernel = &kernels_for(simd_level()).demapper
        self.bits = len(points).bit_length() - 1
        if not 2 <= len(points) == 1 << self.bits <= MOST_POINTS:
            raise ValueError(f"a constellation cannot have {len(points)} points")
        self.points = <float*>self.hold(points, np.complex64)
        self.symbols.count = count
        self.symbols.stride = (count + SYMBOL_BLOCK - 1) // SYMBOL_BLOCK * SYMBOL_BLOCK
        self.symbols.re, self.symbols.im = self.rows(1), self.rows(1)
        self.symbols.llr = self.rows(self.bits)

    cdef float* rows(self, int64_t count) except NULL:
        return <float*>self.zeros(4 * (count * self.symbols.stride + NEIGHBOURS))


def exact_llrs(points, const float complex[::1] received, const float[::1] precision):
    """LLRs (symbols, bits) in Gaussian noise of variance 1 / `precision`. All input must be finite."""
    if received.shape[0] != precision.shape[0]:
        raise ValueError("each symbol needs its precision")
    cdef _Workspace space = _Workspace(points, PIECE)
    cdef Symbols* symbols = &space.symbols
    cdef float* scale = space.rows(1)
    llr = np.empty((received.shape[0], space.bits), np.float32)
    cdef float[:, ::1] out = llr
    cdef Py_ssize_t first = 0, i, bit
    with nogil:
        while first < received.shape[0]:
            symbols.count = min(<Py_ssize_t>PIECE, received.shape[0] - first)
            for i in range(symbols.count):
                symbols.re[i], symbols.im[i] = received[first + i].real, received[first + i].imag
                scale[i] = precision[first + i]
            space.kernel.gaussian(symbols, space.points, space.bits, scale)
            for bit in range(space.bits):
                for i in range(symbols.count):
                    out[first + i, bit] = symbols.llr[bit * PIECE + i]
            first += PIECE
    return llr


cdef class FrameDemapper(_Workspace):
    """Demaps frames of one format, on one thread at a time. The caller checks the shapes of its arrays."""

    cdef int32_t length, known_count, data_count
    cdef const int32_t* known_positions
    cdef const int32_t* data_positions
    cdef const int32_t* bit_places
    cdef const int32_t* llr_places  # per code bit: where it is in `symbols.llr`
    cdef const int32_t* run_starts  # of the code bits that lie side by side there, if that is worth it
    cdef int32_t runs
    cdef const uint8_t* scrambler
    cdef const float* signs
    cdef uint8_t* placed
    cdef double* known_samples
    cdef float* precisions
    # The frame last surveyed: its points and the known symbol +1, as received, and 1 / N0.
    cdef float fitted[2 * MOST_POINTS]
    cdef float one_re, one_im, precision

    def __init__(self, points, known_positions, known_signs, data_positions, bit_places, scrambler):
        self.length, self.known_count = len(bit_places), len(known_positions)
        self.data_count = len(data_positions)
        super().__init__(points, self.known_count + self.data_count)
        known = np.zeros(self.symbols.stride, np.float32)
        known[known_positions] = known_signs
        self.symbols.known = <float*>self.hold(known, np.float32)
        self.symbols.error, self.symbols.capped = self.rows(1), self.rows(1)
        self.symbols.match_re, self.symbols.match_im = self.rows(1), self.rows(1)
        self.symbols.energy, self.symbols.state = self.rows(1), <int32_t*>self.rows(1)
        self.precisions = self.rows(1)
        self.known_positions = self.hold_indices(known_positions)
        self.data_positions = self.hold_indices(data_positions)
        self.bit_places = self.hold_indices(bit_places)
        symbol, bit = np.divmod(bit_places, self.bits)
        places = bit * self.symbols.stride + data_positions[symbol]
        starts = np.r_[0, np.flatnonzero(np.diff(places) != 1) + 1, self.length]
        self.llr_places, self.run_starts = self.hold_indices(places), self.hold_indices(starts)
        self.runs = 0 if scrambler.any() or 32 * len(starts) > self.length else len(starts) - 1
        self.scrambler = <uint8_t*>self.hold(scrambler, np.uint8)
        self.signs = <float*>self.hold(1 - 2.0 * scrambler, np.float32)
        self.placed = <uint8_t*>self.zeros(self.data_count * self.bits)
        self.known_samples = <double*>self.zeros(16 * self.known_count)

    cdef Channel _without_hits(self, const float* received, Channel given) noexcept nogil:
        """The gain and N0 given, each unless the known symbols that were not hit contradict it."""
        cdef int32_t i, at, count = 0
        cdef double re, im
        for i in range(self.known_count):
            at = self.known_positions[i]
            re, im = received[2 * at], received[2 * at + 1]
            self.known_samples[2 * count] = re * self.symbols.known[at]
            self.known_samples[2 * count + 1] = im * self.symbols.known[at]
            count += 0 < _power(re, im) < 1e300
        if count < FEWEST_KNOWN:
            return given
        cdef Channel fit = _trimmed_fit(self.known_samples, count)
        cdef double doubt = 1 + 4 / sqrt(count)
        if fit.noise / doubt < given.noise < fit.noise * doubt:
            fit.noise = given.noise
        if _power(given.re - fit.re, given.im - fit.im) * count < 3 * fit.noise:
            fit.re, fit.im = given.re, given.im
        return fit

    cdef float _load(self, const float* received, Channel channel) noexcept nogil:
        """Take in a frame over its gain, and return 1 / N0 at that scale."""
        cdef double signal = _power(channel.re, channel.im)
        if not (1e-75 < signal < 1e75 and isfinite(channel.noise)):
            self.kernel.load(&self.symbols, received, 0, 0)
            return 1
        self.kernel.load(&self.symbols, received, channel.re / signal, -channel.im / signal)
        return 1 / min(max(channel.noise / signal, LEAST_NOISE), MOST_NOISE)

    cdef void _survey(self, const float* received, Channel given) noexcept nogil:
        cdef float precision = self._load(received, self._without_hits(received, given))
        cdef Refit refit = self.kernel.survey(&self.symbols, self.points, self.bits, precision)
        cdef int32_t p
        self.one_re, self.one_im, self.precision = refit.re, refit.im, precision / refit.noise
        for p in range(0, 2 << self.bits, 2):
            self.fitted[p] = self.points[p] * refit.re - self.points[p + 1] * refit.im
            self.fitted[p + 1] = self.points[p] * refit.im + self.points[p + 1] * refit.re

    cdef void _deliver(self, float* out) noexcept nogil:
        cdef int32_t i, first, end
        for i in range(self.runs):
            first, end = self.run_starts[i], self.run_starts[i + 1]
            memcpy(out + first, self.symbols.llr + self.llr_places[first], (end - first) * sizeof(float))
        if not self.runs:
            for i in range(self.length):
                out[i] = self.symbols.llr[self.llr_places[i]] * self.signs[i]

    def demap(self, received, gain, noise_variance, peaks):
        """LLRs (frames, n). `peaks` is float32 (widths, states), or None for Gaussian noise."""
        cdef Py_ssize_t frame, i, frames = len(received)
        llr = np.empty((frames, self.length), np.float32)
        cdef float* out = <float*>address(llr)
        cdef const float* samples = <float*>address(received)
        cdef const double* gains = <double*>address(gain)
        cdef const double* noises = <double*>address(noise_variance)
        cdef const float* table = NULL if peaks is None else <float*>address(peaks)
        cdef Channel given
        cdef float precision
        with nogil:
            for frame in range(frames):
                given = Channel(gains[2 * frame], gains[2 * frame + 1], noises[frame])
                if table:
                    self._survey(samples, given)
                    self.kernel.table(&self.symbols, self.fitted, self.bits, self.precision, table)
                else:
                    precision = self._load(samples, given)
                    for i in range(self.symbols.stride):
                        self.precisions[i] = precision
                    self.kernel.gaussian(&self.symbols, self.points, self.bits, self.precisions)
                self._deliver(out)
                samples += 2 * self.symbols.count
                out += self.length
        return llr

    def demap_roughly(self, const float complex[::1] received):
        """Soft values (n,) of one frame at a gain of 1, from the nearest points alone."""
        llr = np.empty(self.length, np.float32)
        cdef float* out = <float*>address(llr)
        if received.shape[0] != self.symbols.count:
            raise ValueError(f"a frame has {self.symbols.count} symbols, not {received.shape[0]}")
        with nogil:
            self.kernel.load(&self.symbols, <const float*>&received[0], 1, 0)
            self.kernel.gaussian(&self.symbols, self.points, self.bits, NULL)
            self._deliver(out)
        return llr

    cdef inline void _count(self, int32_t at, float re, float im, int32_t* counts) noexcept nogil:
        cdef float across = self.symbols.re[at] - re, up = self.symbols.im[at] - im
        cdef int32_t step = (_bits_of((across * across + up * up) * self.precision) >> 22) - FIRST_BIN
        counts[self.symbols.state[at] * BINS + min(max(step, 0), BINS - 1)] += self.symbols.re[at] < ERASED

    cdef void _count_frame(self, const uint8_t* sent, int32_t* counts) noexcept nogil:
        cdef int32_t i, at, bit, label, bits = self.bits
        cdef float sign
        cdef uint8_t* placed = self.placed
        cdef const int32_t* places = self.bit_places
        cdef const uint8_t* scrambler = self.scrambler
        for i in range(self.known_count):
            at = self.known_positions[i]
            sign = self.symbols.known[at]
            self._count(at, sign * self.one_re, sign * self.one_im, counts)
        if not sent:
            return
        for i in range(self.length):
            placed[places[i]] = (sent[i] != 0) ^ scrambler[i]
        for i in range(self.data_count):
            label = placed[i * bits]
            for bit in range(1, bits):
                label = 2 * label + placed[i * bits + bit]
            self._count(self.data_positions[i], self.fitted[2 * label], self.fitted[2 * label + 1], counts)

    def count(self, received, gain, noise_variance, sent, valid, counts, double memory):
        """Add the errors of the known symbols and `valid` frames to `counts`, float64 (states, bins).

        What it holds fades by a factor of e for each `memory` symbols received.
        """
        cdef Py_ssize_t frame, i, frames = len(received)
        cdef const float* samples = <float*>address(received)
        cdef const double* gains = <double*>address(gain)
        cdef const double* noises = <double*>address(noise_variance)
        cdef const uint8_t* bits = <uint8_t*>address(sent)
        cdef const uint8_t* is_valid = <uint8_t*>address(valid)
        cdef double* totals = <double*>address(counts)
        cdef double kept = exp(-self.symbols.count / memory)
        cdef int32_t fresh[NOISE_STATES * BINS]
        with nogil:
            for frame in range(frames):
                self._survey(samples, Channel(gains[2 * frame], gains[2 * frame + 1], noises[frame]))
                for i in range(NOISE_STATES * BINS):
                    fresh[i] = 0
                self._count_frame(bits + frame * self.length if is_valid[frame] else NULL, fresh)
                for i in range(NOISE_STATES * BINS):
                    totals[i] = totals[i] * kept + fresh[i]
                samples += 2 * self.symbols.count
            for i in range(NOISE_STATES * BINS):
                if totals[i] < 1e-3:
                    totals[i] = 0


def fit_weights(weights, counts, prior, chances, int rounds):
    """Move `weights` (states, widths) towards the likeliest for `counts`, by expectation-maximisation.

    `prior` (states, widths) counts symbols that are taken as seen. `chances` (bins, widths) is the share
    of each width's errors that falls in each bin. All are float64.
    """
    cdef double* rows = <double*>address(weights)
    cdef const double* seen = <double*>address(counts)
    cdef const double* assumed = <double*>address(prior)
    cdef const double* chance = <double*>address(chances)
    cdef int state, row, _round
    with nogil:
        for state in range(NOISE_STATES):
            row = state * NOISE_WIDTHS
            for _round in range(rounds):
                _refit_row(rows + row, seen + state * BINS, assumed + row, chance)


cdef void _refit_row(
    double* weights, const double* counts, const double* prior, const double* chances
) noexcept nogil:
    cdef double pull[NOISE_WIDTHS]
    cdef double likelihood, total = 0
    cdef int step, width
    for width in range(NOISE_WIDTHS):
        pull[width] = 0
    for step in range(BINS):
        if counts[step] == 0:
            continue
        likelihood = 0
        for width in range(NOISE_WIDTHS):
            likelihood += weights[width] * chances[step * NOISE_WIDTHS + width]
        likelihood = counts[step] / likelihood
        for width in range(NOISE_WIDTHS):
            pull[width] += likelihood * chances[step * NOISE_WIDTHS + width]
    for width in range(NOISE_WIDTHS):
        weights[width] = weights[width] * pull[width] + prior[width]
        total += weights[width]
    for width in range(NOISE_WIDTHS):
        weights[width] /= total
