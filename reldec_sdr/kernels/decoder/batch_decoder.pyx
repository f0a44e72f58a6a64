"""Runs the layered kernels that fill whole vectors."""

from libc.stdint cimport int64_t

from reldec_sdr.kernels.dispatch cimport kernels_for
from reldec_sdr.kernels.decoder.graph cimport TannerGraph
from reldec_sdr.kernels.memory cimport Owner
from reldec_sdr.kernels.native cimport Batch, BatchKernel, Kernels
from reldec_sdr.kernels.decoder.outputs cimport Outputs
from reldec_sdr.kernels.decoder.settings cimport CheckRule, Int8Rule, StopRule


cdef class BatchDecoder(Owner):
    """One kernel and its workspace, for one thread at a time.

    `kernel` is "float-lanes", "int8-lanes" or "int8-circulants". The int8 kernels take an Int8Rule.
    """

    cdef TannerGraph graph
    cdef CheckRule rule
    cdef StopRule stop
    cdef const BatchKernel* kernel
    cdef bint takes_int8
    cdef void* workspace

    def __init__(
        self, TannerGraph graph not None, kernel, level, CheckRule rule not None, StopRule stop not None
    ):
        cdef const Kernels* kernels = kernels_for(level)
        if kernel == "float-lanes":
            self.kernel = &kernels.float_lanes
        elif kernel == "int8-lanes":
            self.kernel = &kernels.int8_lanes
        elif kernel == "int8-circulants" and graph.c.lifting:
            self.kernel = &kernels.int8_circulants
        else:
            raise ValueError(f"there is no kernel {kernel!r} for this matrix")
        self.takes_int8 = kernel != "float-lanes"
        if self.takes_int8:
            (<Int8Rule?>rule).require_fits(&graph.c)
        self.graph, self.rule, self.stop = graph, rule, stop
        self.workspace = self.zeros(self.kernel.workspace_bytes(&graph.c, &rule.c))

    def decode(self, llr, Outputs outputs not None, int64_t first):
        """Decodes contiguous `llr` (frames, columns) into the rows of `outputs` from `first` on."""
        cdef Batch batch = outputs.batch(llr, first, self.graph.c.columns)
        if batch.llr_is_int8 and not self.takes_int8:
            raise ValueError("this kernel takes float32 LLRs")
        with nogil:
            self.kernel.decode(&self.graph.c, &self.rule.c, &self.stop.c, &batch, self.workspace)
