"""From DVB-S2's samples to its symbols, headers and carrier. See satellite/satellite.h."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from reldec_sdr.kernels.dispatch cimport receiver_kernels
from reldec_sdr.kernels.memory cimport Owner

import numpy as np


cdef extern from "satellite/satellite.h" nogil:
    enum:
        C_HEADER "HEADER"
        C_LONGEST_PULSE "LONGEST_PULSE"
        MOST_SYMBOLS
        C_PLANE "PLANE"
        C_TIMING_BLOCK "TIMING_BLOCK"
        C_PICK_PHASES "PICK_PHASES"
        C_PICK_TAPS "PICK_TAPS"
        C_PHASE_BLOCK "PHASE_BLOCK"
        MOST_BLOCKS
        HARMONICS
        C_RADII "RADII"
        RADII_A_UNIT

    ctypedef struct Samples:
        const float* values
        int64_t origin, count

    ctypedef struct Header:
        double evidence, match, frequency, place
        int32_t code, is_mirrored

    ctypedef struct Harmonics:
        pass

    ctypedef struct PhaseWork:
        pass

    ctypedef struct CarrierModel:
        double frequency, frequency_variance, walk, search_walk

    ctypedef struct SatelliteKernels:
        float (*filter)(
            const Samples*, int64_t, int32_t, double, int, const float*, int32_t, float*
        ) noexcept nogil
        void (*time)(const float*, int32_t, float*) noexcept nogil
        void (*pick)(const float*, double, double, int32_t, const float*, float*) noexcept nogil
        Header (*search)(const float*, int32_t, double, double) noexcept nogil
        Header (*read_header)(const float*) noexcept nogil
        void (*strip)(float*, const float*, int32_t, float*) noexcept nogil
        void (*weigh)(const float*, const float*, int32_t, float, const float*, Harmonics*) noexcept nogil
        double (*follow)(const Harmonics*, int32_t, const CarrierModel*, PhaseWork*, float*) noexcept nogil
        void (*derotate)(const float*, const float*, int32_t, float, float*) noexcept nogil
        void (*compare)(const float*, const uint8_t*, const float*, int32_t, float*) noexcept nogil


PLANE, LONGEST_PULSE, TIMING_BLOCK, PHASE_BLOCK = C_PLANE, C_LONGEST_PULSE, C_TIMING_BLOCK, C_PHASE_BLOCK
PICK_PHASES, PICK_TAPS = C_PICK_PHASES, C_PICK_TAPS
ORDERS = (1, 4, 8, 12, 16)
RADII = (np.arange(C_RADII) + 0.5) / RADII_A_UNIT


cdef float* _rows(const float[:, ::1] symbols, int32_t count) except NULL:
    if symbols.shape[0] != 2 or symbols.shape[1] != C_PLANE or not 0 <= count <= MOST_SYMBOLS:
        raise ValueError(f"symbols must be 2 rows of {C_PLANE} floats, and use up to {MOST_SYMBOLS} of each")
    return <float*>&symbols[0, 0]


cdef tuple _fields(Header header):
    return header.evidence, header.match, header.frequency, header.place, header.code, header.is_mirrored != 0


cdef class SymbolKernel(Owner):
    """Holds the matched filter's output for a stretch of the stream. One thread at a time may use it."""

    cdef const SatelliteKernels* kernels
    cdef float* planes
    cdef const float* pulse
    cdef const float* interpolator
    cdef int32_t reach, count

    def __init__(self, pulse, interpolator):
        """`pulse` starts at its peak, and has two taps a symbol."""
        self.kernels, self.reach = <const SatelliteKernels*>receiver_kernels().satellite, len(pulse) // 2
        if len(pulse) % 2 == 0 or self.reach > C_LONGEST_PULSE:
            raise ValueError(f"the pulse must have an odd number of taps, up to {2 * C_LONGEST_PULSE + 1}")
        if interpolator.shape != (PICK_PHASES, PICK_TAPS):
            raise ValueError("the interpolator's table has the wrong shape")
        self.pulse = <float*>self.hold(pulse, np.float32)
        self.interpolator = <float*>self.hold(interpolator, np.float32)
        self.planes = <float*>self.zeros(4 * C_PLANE * sizeof(float))

    def filter(
        self, const float complex[::1] samples, int64_t first, int32_t count, double frequency,
        bint is_mirrored
    ):
        """Hold `count` symbols from the sample `first` on. Those outside `samples` read as 0.

        Returns the level that they were divided by, to keep their powers within range; or 0 in silence.
        """
        cdef Samples stream = Samples(<const float*>&samples[0], 0, samples.shape[0])
        cdef float level
        if not 0 <= count <= MOST_SYMBOLS or not -1 < frequency < 1:
            raise ValueError(f"it filters up to {MOST_SYMBOLS} symbols, within a symbol rate of the centre")
        self.count = count
        with nogil:
            level = self.kernels.filter(
                &stream, first, count, frequency, is_mirrored, self.pulse, self.reach, self.planes
            )
        return level

    def time(self):
        """For each TIMING_BLOCK: the cosine and sine of the symbols' time, of any size, and the power."""
        blocks = np.empty((max(self.count - 1, 0) // C_TIMING_BLOCK, 3), np.float32)
        cdef float[:, ::1] out = blocks
        with nogil:
            self.kernels.time(self.planes, out.shape[0], &out[0, 0])
        return blocks

    def pick(self, double start, double period, int32_t count):
        """I and Q of `count` symbols, and then zeros up to a whole PHASE_BLOCK."""
        if not (0.99 < period < 1.01 and C_PICK_TAPS / 4 + 1 <= start <= self.count - period * count - 2):
            raise ValueError("the symbols must lie within what was filtered")
        symbols = np.empty((2, C_PLANE), np.float32)
        cdef float* out = _rows(symbols, count)
        with nogil:
            self.kernels.pick(self.planes, start, period, count, self.interpolator, out)
            memset(out + count, 0, C_PHASE_BLOCK * sizeof(float))
            memset(out + C_PLANE + count, 0, C_PHASE_BLOCK * sizeof(float))
        return symbols

    def search(self, int32_t count, double most_offset, double enough):
        """The fields of the first header that starts within `count` symbols, or an evidence of 0."""
        cdef Header header
        if count + C_HEADER + 3 > self.count or not 0 <= most_offset <= 0.25:
            raise ValueError("the search must lie within what was filtered, and a quarter of the symbol rate")
        with nogil:
            header = self.kernels.search(self.planes, count, most_offset, enough)
        return _fields(header)

    def read_header(self, symbols, int32_t first):
        """The fields of the likeliest header at this place in what `pick` gave."""
        return _fields(self.kernels.read_header(_rows(symbols, first) + first))


cdef class PhaseKernel(Owner):
    """Works on the symbols of one frame at a time, in blocks. One thread at a time may use it."""

    cdef const SatelliteKernels* kernels
    cdef PhaseWork* work
    cdef float* symbols
    cdef object held
    cdef int32_t blocks

    def __init__(self):
        self.kernels = <const SatelliteKernels*>receiver_kernels().satellite
        self.work = <PhaseWork*>self.zeros(sizeof(PhaseWork))

    cdef _require_frame(self):
        if self.symbols == NULL:
            raise ValueError("call load first")

    def load(self, symbols, reference, int32_t blocks):
        """Take a frame, and divide it by `reference` in place. Returns the mean power of each block."""
        cdef const float* by = _rows(reference, 0)
        if blocks < 2:
            raise ValueError("a frame has at least 2 blocks")
        self.symbols, self.held, self.blocks = _rows(symbols, blocks * C_PHASE_BLOCK), symbols, blocks
        power = np.empty(blocks, np.float32)
        cdef float[::1] out = power
        with nogil:
            self.kernels.strip(self.symbols, by, blocks, &out[0])
        return power

    def weigh(self, const float[::1] is_known, float scale, const float[:, ::1] weights):
        """The harmonics (ORDERS, 2, blocks and more), for `weights` (ORDERS, RADII)."""
        self._require_frame()
        if is_known.shape[0] != C_PLANE or weights.shape[0] != HARMONICS or weights.shape[1] != C_RADII:
            raise ValueError("the mask or the weights have the wrong shape")
        harmonics = np.zeros((HARMONICS, 2, MOST_BLOCKS), np.float32)
        cdef float[:, :, ::1] out = harmonics
        with nogil:
            self.kernels.weigh(
                self.symbols, &is_known[0], self.blocks, scale, &weights[0, 0], <Harmonics*>&out[0, 0, 0]
            )
        return harmonics

    cdef double _follow(self, const float[:, :, ::1] harmonics, model, float* phases) except? -1:
        self._require_frame()
        cdef const Harmonics* given = <const Harmonics*>&harmonics[0, 0, 0]
        cdef CarrierModel own = CarrierModel(model[0], model[1], model[2], model[3])
        if (harmonics.shape[0], harmonics.shape[1], harmonics.shape[2]) != (HARMONICS, 2, MOST_BLOCKS):
            raise ValueError("the harmonics have the wrong shape")
        if not (-1 < own.frequency < 1 and min(model[1:]) > 0 and own.search_walk < 1):
            raise ValueError("the carrier's model is out of range")
        with nogil:
            return self.kernels.follow(given, self.blocks, &own, self.work, phases)

    def evidence(self, harmonics, model):
        """The log-likelihood of `model`: frequency, frequency_variance, walk and search_walk."""
        return self._follow(harmonics, model, NULL)

    def follow(self, harmonics, model):
        """That log-likelihood, and the phase of each block in turns."""
        phases = np.empty(MOST_BLOCKS, np.float32)
        cdef float[::1] out = phases
        return self._follow(harmonics, model, &out[0]), phases[:self.blocks]

    def derotate(self, const float[::1] phases, float scale):
        """The frame without this carrier, as complex64."""
        self._require_frame()
        if phases.shape[0] != self.blocks:
            raise ValueError("each block needs its phase")
        parts = np.empty(2 * self.blocks * C_PHASE_BLOCK, np.float32)
        cdef float[::1] out = parts
        with nogil:
            self.kernels.derotate(self.symbols, &phases[0], self.blocks, scale, &out[0])
        return parts.view(np.complex64)

    def compare(self, const uint8_t[::1] labels, const float[:, ::1] points):
        """For each block, in rows: I and Q of its symbols times the conjugate of their points; their energy.

        `points` is I and Q for each of 256 labels.
        """
        self._require_frame()
        if labels.shape[0] < self.blocks * C_PHASE_BLOCK or points.shape[0] != 2 or points.shape[1] != 256:
            raise ValueError("each symbol needs its label, and each label its point")
        sums = np.empty((3, self.blocks), np.float32)
        cdef float[:, ::1] out = sums
        with nogil:
            self.kernels.compare(self.symbols, &labels[0], &points[0, 0], self.blocks, &out[0, 0])
        return sums
