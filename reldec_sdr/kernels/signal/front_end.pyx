"""The receiver's front end: clicks, resampling, tones, and finding frames. See front/front.h."""

from libc.stdint cimport int32_t, int64_t

from reldec_sdr.kernels.dispatch cimport receiver_kernels

import numpy as np


cdef extern from "front/front.h" nogil:
    enum:
        C_RATE "RATE"
        C_PULSE_PHASES "PULSE_PHASES"
        C_PULSE_TAPS "PULSE_TAPS"
        C_RESAMPLER_PHASES "RESAMPLER_PHASES"
        C_MARGIN "MARGIN"
        C_MOST_TONES "MOST_TONES"
        C_PLACE_BITS "PLACE_BITS"
        C_TONE_BLOCK "TONE_BLOCK"
        C_GONE "GONE"
        SPARE
        WORKING_ARRAYS

    ctypedef struct Samples:
        const float* values
        int64_t origin, count

    ctypedef struct Tone:
        pass

    ctypedef struct Fix:
        double start

    ctypedef struct Layout:
        int32_t symbols, preamble, known, head_known, point_count
        const int32_t* known_at
        const float* known_value
        const float* is_data
        const float* points

    ctypedef struct Pulse:
        const float* taps
        const float* slopes
        float curvature

    ctypedef struct Search:
        int32_t symbols, size, window
        const float* twiddles
        const float* bin_frequency
        float* spectrum
        float noise_band, least_colour, least_match, max_offset, sure, rise
        int32_t tail

    ctypedef struct Track:
        Fix last
        int64_t cursor

    ctypedef struct Finder:
        Layout layout
        Pulse pulse
        Search search
        Track track
        float* working
        int32_t stride

    ctypedef struct FrontKernels:
        float (*blank)(float*, int64_t, int32_t, float) noexcept nogil
        void (*resample)(
            const float*, int64_t, int64_t, const float*, int32_t, float*, int64_t
        ) noexcept nogil
        void (*cancel)(Tone*, int32_t, float*, int64_t) noexcept nogil
        int32_t (*find)(Finder*, const Samples*, Fix*, float*, int32_t) noexcept nogil
        void (*oversample)(const Finder*, const Samples*, const Fix*, float*) noexcept nogil
        void (*follow)(const Finder*, const Fix*, float*) noexcept nogil


RATE, MARGIN, MOST_TONES, TONE_BLOCK, GONE = C_RATE, C_MARGIN, C_MOST_TONES, C_TONE_BLOCK, C_GONE
PLACE_BITS = C_PLACE_BITS
PULSE_PHASES, PULSE_TAPS, RESAMPLER_PHASES = C_PULSE_PHASES, C_PULSE_TAPS, C_RESAMPLER_PHASES

_FIX_FIELDS = "start clock frequency drift match evidence gain phase noise"
FIX = np.dtype([(name, "f8") for name in _FIX_FIELDS.split()] + [("stop", "i8"), ("walks", "f4", 8)])
_TONE_FIELDS = "frequency tuned growth value trend variance gain filled faint sums"
TONE = np.dtype(list(zip(_TONE_FIELDS.split(), ["f8"] * 3 + ["c16"] * 2 + ["f8"] * 4 + ["16f4"])))


cdef Samples _samples(const float[::1] parts, int64_t origin) noexcept:
    return Samples(&parts[0], origin, parts.shape[0] // 2)


def _parts(samples):
    if samples.dtype != np.complex64:
        raise TypeError(f"samples must be complex64, not {samples.dtype}")
    return samples.view(np.float32)


def _bin_order(size):
    """The frequency bin of each output of the kernel's transform."""
    if size < 4:
        return np.arange(size)
    return (np.arange(4)[:, None] + 4 * _bin_order(size // 4)).ravel()


cdef class Conditioner:
    """The kernels that work on a stream. Each changes its complex64 samples in place, or makes new ones."""

    cdef const FrontKernels* kernels
    cdef float power

    def __cinit__(self):
        self.kernels = <const FrontKernels*>receiver_kernels().front

    def blank(self, samples, int32_t half):
        """Blank clicks in all whole blocks of 2 * `half` but the last. Returns how many samples are done."""
        cdef float[::1] parts = _parts(samples)
        if half < 4 or half % 4:
            raise ValueError("half a block must be a multiple of 4 samples")
        cdef int64_t blocks = max(0, parts.shape[0] // (4 * half) - 1)
        with nogil:
            self.power = self.kernels.blank(&parts[0], blocks, half, self.power)
        return 2 * half * blocks

    def resample(self, samples, int64_t place, int64_t step, const float[:, ::1] taps, int64_t count):
        """`place` and `step` are in samples times 2 ** PLACE_BITS."""
        cdef const float[::1] parts = _parts(samples)
        cdef int32_t length = taps.shape[1] // 2
        if taps.shape[0] != C_RESAMPLER_PHASES or length % 4 or count % 4 or place < 0 or step <= 0:
            raise ValueError("the resampler's table or place is wrong")
        if count and (place + (count - 1.0) * step) / 2**PLACE_BITS + 1 + length > parts.shape[0] // 2:
            raise ValueError("there are too few samples to resample")
        made = np.empty(count, np.complex64)
        cdef float[::1] out = _parts(made)
        with nogil:
            self.kernels.resample(&parts[0], place, step, &taps[0, 0], length, &out[0], count)
        return made

    def cancel(self, tones, samples):
        """Take `tones`, an array of TONE, out of the next samples, which are whole symbols."""
        cdef double[::1] state = tones.view(np.float64)
        cdef float[::1] parts = _parts(samples)
        cdef int32_t count = len(tones)
        if tones.dtype != TONE or count > C_MOST_TONES:
            raise ValueError(f"tones must be an array of up to {MOST_TONES} TONE")
        with nogil:
            self.kernels.cancel(<Tone*>&state[0], count, &parts[0], parts.shape[0] // (2 * C_RATE))


cdef class FrameKernel:
    """Finds the frames of one stream. One thread at a time may use it."""

    cdef const FrontKernels* kernels
    cdef Finder finder
    cdef dict arrays

    def __init__(self, known_at, known_values, int preamble, int head_known, points):
        """The last known symbol ends the frame. `set_pulse` and `set_search` must follow."""
        cdef Layout* layout = &self.finder.layout
        self.kernels, self.arrays = <const FrontKernels*>receiver_kernels().front, {}
        layout.symbols, layout.preamble = known_at[len(known_at) - 1] + 1, preamble
        layout.known, layout.head_known, layout.point_count = len(known_at), head_known, len(points)
        values = np.zeros(layout.symbols + SPARE)
        values[known_at] = known_values
        layout.known_value = self._keep("values", values)
        layout.is_data = self._keep("is_data", (values == 0) & (np.arange(len(values)) < layout.symbols))
        layout.points = self._keep("points", np.array(points, np.complex64).view(np.float32))
        layout.known_at = <int32_t*>self._keep("known_at", np.array(known_at, np.int32).view(np.float32))
        # A search tunes up to a frame and a half.
        self.finder.stride = (layout.symbols * 3 // 2 + SPARE) // 16 * 16 + 8
        self.finder.working = self._keep("working", np.zeros((WORKING_ARRAYS + 1) * self.finder.stride))
        self.finder.track.last.start, self.finder.track.cursor = -1e18, -4 * C_RATE

    cdef float* _keep(self, str name, values) except NULL:
        self.arrays[name] = np.array(values, np.float32).ravel()
        cdef float[::1] kept = self.arrays[name]
        return &kept[0]

    def set_pulse(self, taps, slopes, float curvature):
        if not np.shape(taps) == np.shape(slopes) == (PULSE_PHASES, PULSE_TAPS):
            raise ValueError("a filter's table has the wrong shape")
        self.finder.pulse = Pulse(self._keep("taps", taps), self._keep("slopes", slopes), curvature)

    def set_search(
        self, symbols, window, noise_band, least_colour, least_match, max_offset, sure=29, tail=4 * C_RATE,
        rise=0,
    ):
        cdef Search* search = &self.finder.search
        if not (2 <= symbols <= self.finder.layout.preamble and 2 <= window <= self.finder.layout.symbols):
            raise ValueError("a search must lie within the preamble, and its window within the frame")
        size = 1 << (2 * int(symbols) - 1).bit_length()
        search.symbols, search.size, search.window, search.noise_band = symbols, size, window, noise_band
        search.least_colour, search.least_match, search.max_offset = least_colour, least_match, max_offset
        search.sure, search.tail, search.rise = sure, tail, rise
        search.twiddles = self._keep("twiddles", np.exp(-2j * np.pi * np.arange(size) / size).view(float))
        search.bin_frequency = self._keep("bins", np.fft.fftfreq(size)[_bin_order(size)])
        search.spectrum = self._keep("spectrum", np.zeros(17 * size))

    @property
    def cursor(self):
        """No frame that is yet to be found starts before this place."""
        return self.finder.track.cursor

    cdef _require_set_up(self):
        if self.finder.pulse.taps == NULL or self.finder.search.spectrum == NULL:
            raise ValueError("call set_pulse and set_search first")

    def find(self, samples, int64_t origin, int32_t room):
        """The FIX of up to `room` more frames, and their symbols over their gain."""
        self._require_set_up()
        cdef Samples stream = _samples(_parts(samples), origin)
        fixes, symbols = np.empty(room, FIX), np.empty((room, self.finder.layout.symbols), np.complex64)
        cdef double[::1] fields = fixes.view(np.float64)
        cdef float[:, ::1] out = _parts(symbols)
        cdef int32_t count
        with nogil:
            count = self.kernels.find(&self.finder, &stream, <Fix*>&fields[0], &out[0, 0], room)
        return fixes[:count], symbols[:count]

    def oversample(self, samples, int64_t origin, fixes):
        """The frames of these fixes from `find`, with MARGIN symbols on each side, at two samples each."""
        self._require_set_up()
        cdef Samples stream = _samples(_parts(samples), origin)
        cdef const double[::1] fields = np.ascontiguousarray(fixes, FIX).view(np.float64)
        frames = np.empty((len(fixes), 2 * (self.finder.layout.symbols + 2 * C_MARGIN)), np.complex64)
        cdef float[:, ::1] out = _parts(frames)
        cdef Py_ssize_t row
        with nogil:
            for row in range(out.shape[0]):
                self.kernels.oversample(&self.finder, &stream, <const Fix*>&fields[0] + row, &out[row, 0])
        return frames

    def follow(self, products, fixes):
        """The carrier's phasor at each symbol, from (frames, symbols) of received * conj(sent) * 2 / N0."""
        phasors = np.array(products, np.complex64, order="C")
        cdef float[:, ::1] out = _parts(phasors)
        cdef const double[::1] fields = np.ascontiguousarray(fixes, FIX).view(np.float64)
        cdef Py_ssize_t row
        if out.shape[0] != len(fixes) or out.shape[1] != 2 * self.finder.layout.symbols:
            raise ValueError("there must be one product for each symbol of each frame")
        with nogil:
            for row in range(out.shape[0]):
                self.kernels.follow(&self.finder, <const Fix*>&fields[0] + row, &out[row, 0])
        return phasors
