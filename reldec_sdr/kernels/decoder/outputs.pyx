"""The arrays that one decoding call fills, possibly from several threads."""

from libc.stdint cimport uint8_t

from reldec_sdr.kernels.memory cimport address

import numpy as np

cdef object empty = np.empty, zeros = np.zeros, int64 = np.int64
cdef object TRUE = np.True_, FALSE = np.False_, ZERO = np.int64(0)
cdef object BOOL = np.dtype(bool), INT8 = np.dtype(np.int8), UINT8 = np.dtype(np.uint8)
cdef object INT64 = np.dtype(np.int64), FLOAT32 = np.dtype(np.float32)


cdef class Outputs:
    """One row a frame. `unsent` counts the messages that a schedule computed only to choose a step."""

    def __init__(self, int64_t frames, int64_t columns, bint posteriors):
        self.frames = frames
        self.columns = columns
        self.codewords = empty((frames, columns), UINT8)
        self.valid = empty(frames, BOOL)
        self.rescued = zeros(frames, BOOL)
        self.messages = empty(frames, INT64)
        self.unsent = zeros(frames, INT64)
        self.posteriors = empty((frames, columns), FLOAT32) if posteriors else None

    def cancel(self):
        """Makes the kernels that are filling these outputs return within an iteration."""
        self.cancelled = 1

    cdef Batch batch(self, llr, int64_t first, int32_t columns) except *:
        """The frames `llr`, whose results go into the rows from `first` on."""
        cdef Batch batch
        batch.frames, width = llr.shape
        dtype = llr.dtype
        batch.punctured_first, batch.punctured_last = self.punctured_first, self.punctured_last
        width += self.punctured_first + self.punctured_last
        if not (width == columns == self.columns and 0 <= first <= self.frames - batch.frames):
            raise ValueError("the LLRs do not fit the outputs")
        batch.llr_is_int8 = dtype != FLOAT32
        if batch.llr_is_int8 and dtype != INT8:
            raise ValueError("kernels take float32 or int8 LLRs")
        batch.llr = address(llr)
        batch.llr_is_negated = self.llr_is_negated
        batch.cancelled = &self.cancelled
        batch.posteriors = NULL
        self.point_at_results(&batch, first)
        return batch

    cdef int point_at_results(self, Batch* batch, int64_t first) except -1:
        batch.codewords = <uint8_t*>address(self.codewords) + first * self.columns
        batch.valid = <uint8_t*>address(self.valid) + first
        batch.messages = <int64_t*>address(self.messages) + first
        if self.posteriors is not None:
            batch.posteriors = <float*>address(self.posteriors) + first * self.columns
        return 0

    cdef int64_t* unsent_from(self, int64_t first) except NULL:
        return <int64_t*>address(self.unsent) + first


cdef class LoneOutputs(Outputs):
    """For one frame, whose decoding may take less time than making five arrays. `codewords` is 1-D."""

    cdef uint8_t is_valid
    cdef int64_t sent_count, unsent_count

    def __init__(self, int64_t columns):
        self.frames = 1
        self.columns = columns
        self.codewords = empty(columns, UINT8)

    def scalars(self):
        """Its `valid`, `rescued`, `messages` and `unsent`."""
        unsent = int64(self.unsent_count) if self.unsent_count else ZERO
        return TRUE if self.is_valid else FALSE, FALSE, int64(self.sent_count), unsent

    cdef int point_at_results(self, Batch* batch, int64_t first) except -1:
        batch.codewords = <uint8_t*>address(self.codewords)
        batch.valid = &self.is_valid
        batch.messages = &self.sent_count
        return 0

    cdef int64_t* unsent_from(self, int64_t first) except NULL:
        return &self.unsent_count
