"""The base of all schedules, which is itself the layered one."""

import numpy as np


cdef class Schedule(Owner):
    """Runs the clusters of `frame` in their natural order. One cluster of all checks makes that flooding."""

    def __init__(self, Frame frame not None):
        self.frame = frame
        self.has_iterations = True
        self.order = self.hold_indices(np.arange(frame.clusters))

    cdef void begin(self) noexcept nogil:
        """Called once a frame holds its channel values."""

    cdef bint advance(self) noexcept nogil:
        """Sends some messages, at most about an iteration's worth. Returns False if no more can follow."""
        return self.frame.run_clusters(self.order, self.frame.clusters)
