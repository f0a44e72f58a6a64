"""Frame synchronisation by Massey's rule, at an unknown scale. The caller keeps every index in range."""

from libc.math cimport ceil, copysignf, fabsf, log, sqrt
from libc.stdint cimport int8_t, int16_t

cdef enum:
    MAX_BITS = 128  # the score of one rail of a marker, its even or its odd bits, fits int8
    MAX_SHIFTS = 5
    MAX_SHIFT = 2
    BLOCK = 1024  # starts scored at a time
    RAIL_SCORES = BLOCK + 2 * MAX_SHIFT + 1
    SCALES = 4
    RUN = 32  # values whose likelihood ratios are multiplied before a logarithm is taken
    IMPULSE = 6  # mean magnitudes; Gaussian noise is larger once in 600,000 values
    MOST_SIZE = 100  # typical magnitudes; far past the tanh's clip, and small enough to keep float32 precise

# The LLR / 2 that a value of mean size is tried as: from far below any code's waterfall to no noise.
cdef float[SCALES] TRIED_SCALES = [0.4, 0.9, 1.7, 4.0]
cdef float LARGEST = 1e30  # far past certainty, and small enough that sums stay finite
cdef float BURST_RISE = 1.3  # in mean magnitude; a burst at a rate 1/2 code's waterfall rises 1.6 times
# A score is right signs less wrong ones. A share is the sum of the agreements over that of their sizes.
cdef double LEAST_SCORE = 0.28  # a bit of the marker; with the next two, a few percent of noise reach it
cdef int SCORE_MARGIN = 3  # signs more
cdef int SCORE_MARGIN_APART = 5  # the same where noise has two rails to invert
cdef double CLEAR_SCORE = 4.3  # standard deviations, which noise reaches once in 1e5 places
cdef double LEAST_SHARE = 0.9  # of sqrt(2 evidence / bits), which loses next to no candidate
cdef double LEAST_SHARE_AT_RISE = 1.3  # the same where a burst begins, and less evidence is asked for


def clean(const float[::1] soft, float[::1] out):
    """Copy, with NaN as 0 and infinities finite."""
    cdef Py_ssize_t i
    cdef float value
    with nogil:
        for i in range(soft.shape[0]):
            value = soft[i]
            if not fabsf(value) <= LARGEST:
                value = copysignf(LARGEST, value) if value == value else 0
            out[i] = value


def gather(const float[::1] soft, Py_ssize_t start, orientation, Py_ssize_t first, const float[::1] signs,
           float[::1] out):
    """Read the frame at `start` from its bit `first` on, and multiply it by `signs`."""
    cdef int shift
    cdef float even_sign, odd_sign
    shift, even_sign, odd_sign = orientation
    if first % 2:
        shift, even_sign, odd_sign = -shift, odd_sign, even_sign
    with nogil:
        _gather(&soft[start + first], shift, even_sign, odd_sign, &signs[0], signs.shape[0], &out[0])


def evidence(const float[::1] agreements):
    """The log likelihood ratio of a pattern to random bits, from soft values times the pattern's signs.

    Noise of any symmetric distribution exceeds e with a probability under 4 exp(-e).
    """
    cdef double result
    with nogil:
        result = _evidence(&agreements[0], agreements.shape[0])
    return result


def mean_size(const float[::1] values):
    """The mean magnitude."""
    return <double>_total_size(&values[0], values.shape[0]) / values.shape[0]


cdef inline void _gather(const float *soft, int shift, float even_sign, float odd_sign, const float *signs,
                         Py_ssize_t count, float *out) noexcept nogil:
    cdef Py_ssize_t pair
    for pair in range(count // 2):
        out[2 * pair] = even_sign * signs[2 * pair] * soft[2 * pair + shift]
        out[2 * pair + 1] = odd_sign * signs[2 * pair + 1] * soft[2 * pair + 1 - shift]
    if count % 2:
        out[count - 1] = even_sign * signs[count - 1] * soft[count - 1 + shift]


cdef inline float _total_size(const float *values, Py_ssize_t count) noexcept nogil:
    cdef float[8] lanes = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t i, lane
    cdef float total = 0
    for i in range(count // 8):
        for lane in range(8):
            lanes[lane] += fabsf(values[8 * i + lane])
    for i in range(count - count % 8, count):
        total += fabsf(values[i])
    for lane in range(8):
        total += lanes[lane]
    return total


cdef double _typical_size(const float *values, Py_ssize_t count) noexcept nogil:
    """The mean magnitude, leaving out impulses unless they are all there is."""
    cdef double mean = <double>_total_size(values, count) / count, total = 0
    cdef Py_ssize_t i
    for i in range(count):
        if fabsf(values[i]) <= IMPULSE * mean:
            total += fabsf(values[i])
    return total / count if total else mean


cdef double _evidence(const float *agreements, Py_ssize_t count) noexcept nogil:
    # Massey's rule, the sum of log(1 + tanh(LLR / 2)), at the best of a few scales.
    cdef double size = _typical_size(agreements, count)
    if size == 0:
        return 0
    cdef double[SCALES] logs = [0, 0, 0, 0]
    cdef float[RUN] values
    cdef double unit = 1 / size, limit = MOST_SIZE * size
    cdef Py_ssize_t first = 0, i, scale
    while first < count:
        for i in range(RUN):
            values[i] = min(max(agreements[first + i], -limit), limit) * unit if first + i < count else 0
        for scale in range(SCALES):
            logs[scale] += log(_likelihood_ratio(values, TRIED_SCALES[scale]))
        first += RUN
    return max(logs[0], logs[1], logs[2], logs[3])


cdef inline double _likelihood_ratio(const float *values, float scale) noexcept nogil:
    """The product of 1 + tanh(scale * value) over a run. Written without branches, so that it vectorises."""
    cdef float[RUN] factors
    cdef float x, clip = 2.5, half = 0.5, a = 27, b = 9
    cdef double product = 1
    cdef Py_ssize_t i
    for i in range(RUN):
        # The rational form x (27 + x^2) / (27 + 9 x^2) of tanh, clipped so that a wrong bit costs 6.5 nats.
        x = half * (fabsf(scale * values[i] + clip) - fabsf(scale * values[i] - clip))
        factors[i] = (a + b * x * x + x * (a + x * x)) / (a + b * x * x)
    for i in range(0, RUN, 4):
        product *= factors[i] * factors[i + 1] * factors[i + 2] * factors[i + 3]
    return product


cdef struct Match:
    Py_ssize_t start
    double evidence
    int shift
    int even_sign
    int odd_sign


cdef class MarkerSearch:
    """Finds the places where a marker's evidence is at least `least`, or `least_at_rise` if a burst begins.

    Three tests, each dearer and rarer than the last, make that cheap: on signs, on sums, and on evidence.

    Args:
        signs: the marker, as the signs that its soft values should have.
        shifts: those of the orientations to try.
        rails_apart: whether even and odd bits can be inverted one without the other.
        rise_window: how many values each side of a place show whether the level rises there.
    """

    cdef float[MAX_BITS] signs
    cdef int[MAX_SHIFTS] shifts
    cdef int bits, shift_count, widest_shift, rise_window, least_score, clear_score
    cdef bint rails_apart
    cdef double least, least_at_rise, least_share, least_share_at_rise

    def __init__(self, const float[::1] signs, shifts, bint rails_apart, double least, double least_at_rise,
                 int rise_window):
        self.bits, self.shift_count = signs.shape[0], len(shifts)
        self.widest_shift = max(max(shifts), -min(shifts))
        if self.bits > MAX_BITS or self.shift_count > MAX_SHIFTS or self.widest_shift > MAX_SHIFT:
            raise ValueError("the marker or the shifts do not fit the search")
        self.rails_apart, self.rise_window = rails_apart, rise_window
        self.least, self.least_at_rise = least, min(least, least_at_rise)
        cdef int i, score_margin = SCORE_MARGIN_APART if rails_apart else SCORE_MARGIN
        for i in range(self.bits):
            self.signs[i] = signs[i]
        for i in range(self.shift_count):
            self.shifts[i] = shifts[i]
        self.least_score = <int>ceil(LEAST_SCORE * self.bits + score_margin)
        self.clear_score = <int>(CLEAR_SCORE * sqrt(self.bits))
        self.least_share = LEAST_SHARE * sqrt(2 * self.least / self.bits)
        cdef double share_at_rise = LEAST_SHARE_AT_RISE * sqrt(2 * self.least_at_rise / self.bits)
        self.least_share_at_rise = min(self.least_share, share_at_rise)

    def evidence_at(self, const float[::1] soft, Py_ssize_t start, orientation):
        """The evidence of a marker at `start` in this orientation."""
        cdef float[MAX_BITS] agreements
        cdef int shift, even_sign, odd_sign
        shift, even_sign, odd_sign = orientation
        _gather(&soft[start], shift, even_sign, odd_sign, self.signs, self.bits, agreements)
        return _evidence(agreements, self.bits)

    def find(self, const float[::1] soft, Py_ssize_t first, Py_ssize_t end):
        """(start, evidence, shift, even sign, odd sign) for each start in [first, end) that may be a marker.

        It reads the rise window each side of a start, and the marker with the largest shift each side.
        """
        cdef Match[BLOCK] matches
        cdef Match match
        cdef int count
        found = []
        while first < end:
            with nogil:
                count = self._search_block(&soft[0], first, min(end - first, BLOCK), matches)
            for match in matches[:count]:
                found.append((match.start, match.evidence, match.shift, match.even_sign, match.odd_sign))
            first += BLOCK
        return found

    cdef int _search_block(self, const float *soft, Py_ssize_t first, int starts,
                           Match *matches) noexcept nogil:
        cdef int8_t[RAIL_SCORES] even_scores, odd_scores
        cdef int16_t[BLOCK] best_scores
        cdef int place, i, shift, even, odd, score, count = 0, widest = self.widest_shift
        self._score_rails(soft + first - widest, starts + 2 * widest, even_scores, odd_scores)
        for place in range(starts):
            best_scores[place] = 0
        for i in range(self.shift_count):
            shift = self.shifts[i]
            self._raise_scores(&even_scores[widest + shift], &odd_scores[widest - shift], starts, best_scores)
        for place in range(starts):
            if best_scores[place] < self.least_score:
                continue
            matches[count].start, matches[count].evidence = first + place, 0
            for i in range(self.shift_count):
                shift = self.shifts[i]
                even, odd = even_scores[place + widest + shift], odd_scores[place + widest - shift]
                if self.rails_apart:
                    score = abs(even) + abs(odd)
                else:
                    even = odd = even + odd
                    score = abs(even)
                if score >= self.least_score:
                    self._weigh(soft + first + place, shift, 1 if even > 0 else -1, 1 if odd > 0 else -1,
                                score, &matches[count])
            if matches[count].evidence > 0:
                count += 1
        return count

    cdef void _score_rails(self, const float *soft, int starts, int8_t *even, int8_t *odd) noexcept nogil:
        """For each start, the score of the marker's even bits and that of its odd bits."""
        cdef int8_t[RAIL_SCORES + MAX_BITS] signs, negated
        cdef const int8_t *agreements
        cdef int8_t *scores
        cdef Py_ssize_t place, bit
        for place in range(starts + self.bits - 1):
            signs[place] = <int8_t>(soft[place] > 0) - <int8_t>(soft[place] < 0)
            negated[place] = -signs[place]
        for place in range(starts):
            even[place] = odd[place] = 0
        for bit in range(self.bits):
            agreements = &signs[bit] if self.signs[bit] > 0 else &negated[bit]
            scores = odd if bit % 2 else even
            for place in range(starts):
                scores[place] += agreements[place]

    cdef void _raise_scores(self, const int8_t *even, const int8_t *odd, Py_ssize_t starts,
                            int16_t *best) noexcept nogil:
        cdef int16_t total, difference, apart = self.rails_apart
        cdef Py_ssize_t place
        for place in range(starts):
            total, difference = even[place] + odd[place], (even[place] - odd[place]) * apart
            best[place] = max(best[place], total, <int16_t>-total, difference, <int16_t>-difference)

    cdef void _weigh(self, const float *soft, int shift, int even_sign, int odd_sign, int score,
                     Match *best) noexcept nogil:
        cdef float[MAX_BITS] agreements
        cdef float[4] sums = [0, 0, 0, 0]
        cdef int i, lane
        _gather(soft, shift, even_sign, odd_sign, self.signs, self.bits, agreements)
        for i in range(self.bits // 4):
            for lane in range(4):
                sums[lane] += agreements[4 * i + lane]
        cdef double total = sums[0] + sums[1] + sums[2] + sums[3]
        cdef double size = _total_size(agreements, self.bits - self.bits % 4)
        cdef bint is_likely = total > self.least_share * size or score >= self.clear_score
        if not is_likely and total <= self.least_share_at_rise * size:
            return
        cdef int window = self.rise_window
        cdef bint rises = self.least_at_rise < self.least and (
            _total_size(soft, window) > BURST_RISE * _total_size(soft - window, window)
        )
        if not (is_likely or rises):
            return
        cdef double found = _evidence(agreements, self.bits)
        if found >= (self.least_at_rise if rises else self.least) and found > best.evidence:
            best[0] = Match(best.start, found, shift, even_sign, odd_sign)
