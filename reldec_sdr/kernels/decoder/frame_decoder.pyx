"""Decodes frames one after another, under any schedule."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.native cimport Batch, Beliefs, Ending, is_codeword
from reldec_sdr.kernels.decoder.outputs cimport Outputs, is_cancelled
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule
from reldec_sdr.kernels.decoder.settings cimport StopRule


cdef bint crc_holds(const Ending* ending, const float* posterior) noexcept nogil:
    """False without a CRC, and while an information bit is undecided."""
    cdef int32_t i, column
    cdef uint32_t remainder = 0
    if ending.crc_mask == NULL:
        return False
    for i in range(ending.info_bits):
        column = ending.info_column[i]
        if posterior[column] == 0:
            return False
        remainder ^= ending.crc_mask[column] if posterior[column] < 0 else 0
    return remainder == ending.crc_target


cdef void decide(const float* posterior, uint8_t* bits, int32_t columns) noexcept nogil:
    cdef int32_t column
    for column in range(columns):
        bits[column] = posterior[column] < 0


cdef class ScheduleRunner:
    """A schedule and a stop rule, for one thread at a time."""

    cdef Schedule schedule
    cdef Frame frame
    cdef StopRule stop

    def __init__(self, Schedule schedule not None, StopRule stop not None):
        self.schedule, self.frame, self.stop = schedule, schedule.frame, stop
        self.frame.beliefs.stop_at_once = stop.at_once
        self.frame.beliefs.budget = <int64_t>stop.c.max_iterations * self.frame.graph.edges
        if schedule.has_iterations:
            self.frame.beliefs.budget = INT64_MAX

    def decode(self, llr, Outputs outputs not None, int64_t first):
        """Decodes contiguous float32 `llr` (frames, columns) into the rows of `outputs` from `first` on."""
        cdef int32_t columns = self.frame.graph.columns
        cdef Batch batch = outputs.batch(llr, first, columns)
        cdef int64_t* unsent = outputs.unsent_from(first)
        cdef const Beliefs* beliefs = &self.frame.beliefs
        cdef int64_t i
        if batch.llr_is_int8:
            raise ValueError("this kernel takes float32 LLRs")
        with nogil:
            for i in range(batch.frames):
                if is_cancelled(&batch):
                    break
                self.frame.start(<const float*>batch.llr + i * columns)
                batch.valid[i] = self.frame.has_ended() or self.converge(&batch)
                if self.stop.c.crc_mask != NULL:
                    batch.valid[i] = crc_holds(&self.stop.c, beliefs.posterior)
                batch.messages[i] = beliefs.sent
                unsent[i] = max(self.frame.unsent, 0)
                decide(beliefs.posterior, batch.codewords + i * columns, columns)
                if batch.posteriors != NULL:
                    memcpy(batch.posteriors + i * columns, beliefs.posterior, columns * sizeof(float))

    cdef bint converge(self, const Batch* batch) noexcept nogil:
        """Follows the schedule until the frame ends, and says whether it ended well."""
        cdef Beliefs* beliefs = &self.frame.beliefs
        cdef int64_t iterations = 0
        cdef bint can_go_on = True
        self.schedule.begin()
        while can_go_on and iterations < self.stop.c.max_iterations and not is_cancelled(batch):
            can_go_on = self.schedule.advance()
            if self.frame.has_ended():
                return True
            # Without iterations of its own, a schedule counts one for every `edges` messages.
            if self.schedule.has_iterations or beliefs.sent >= (iterations + 1) * self.frame.graph.edges:
                iterations += 1
                if is_codeword(beliefs) or crc_holds(&self.stop.c, beliefs.posterior):
                    return True
        return is_codeword(beliefs) or crc_holds(&self.stop.c, beliefs.posterior)
