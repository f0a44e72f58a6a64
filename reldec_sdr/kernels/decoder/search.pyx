"""Runs the search of simd/search.h."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from reldec_sdr.kernels cimport native
from reldec_sdr.kernels.dispatch cimport kernels_for
from reldec_sdr.kernels.decoder.graph cimport TannerGraph
from reldec_sdr.kernels.memory cimport Owner, address
from reldec_sdr.kernels.native cimport CHOICES, FEATURES, Batch, Lessons, SearchKernel, SearchPlan
from reldec_sdr.kernels.decoder.outputs cimport Outputs
from reldec_sdr.kernels.decoder.settings cimport Int8Rule, StopRule

import numpy as np

NETWORKS_SHAPE = (CHOICES, native.HIDDEN_UNITS, native.UNIT_WEIGHTS)
MOST_SEARCHED_COLUMNS = native.MOST_SEARCHED_COLUMNS
WHICH_BIT, WHICH_LANES, WHETHER_TO_GO_ON, WHETHER_TO_ACCEPT = range(CHOICES)
HOPELESS, NEAR_MISS = native.HOPELESS, native.NEAR_MISS
UNSURE_WORD, LIKELY_WORD, SURE_WORD = native.UNSURE_WORD, native.LIKELY_WORD, native.SURE_WORD

# Rounded, so that the last bits of a machine's logarithm change no result.
_SURPRISE = np.logaddexp(0, -np.arange(129) / <double>native.INT8_STEPS_PER_LLR).round(5)


cdef class SearchOutputs(Outputs):
    """With each frame's outcome in place of `valid`. A HOPELESS frame's other rows are left unset."""

    cdef readonly object outcomes

    def __init__(self, int64_t frames, int64_t columns, bint posteriors):
        super().__init__(frames, columns, posteriors)
        self.outcomes = np.zeros(frames, np.uint8)

    cdef int point_at_results(self, Batch* batch, int64_t first) except -1:
        Outputs.point_at_results(self, batch, first)
        batch.valid = <uint8_t*>address(self.outcomes) + first
        return 0


cdef class BeamSearch(Owner):
    """The kernel and its workspace, for one thread at a time. simd/kernels.h documents the arguments."""

    cdef TannerGraph graph
    cdef Int8Rule rule
    cdef StopRule stop
    cdef SearchPlan plan
    cdef const SearchKernel* kernel
    cdef void* workspace

    def __init__(
        self, TannerGraph graph not None, Int8Rule rule not None, StopRule stop not None, networks, *,
        int32_t redundancy, int32_t lanes, int32_t rounds, int32_t iterations, float least_hope,
        float least_trust, float full_trust
    ):
        if not native.FEWEST_LANES <= lanes <= native.MOST_LANES or lanes & (lanes - 1):
            raise ValueError(f"the search cannot have {lanes} lanes")
        if graph.c.columns > native.MOST_SEARCHED_COLUMNS or rule.c.minima != 3:
            raise ValueError("the search cannot take this matrix or rule")
        if networks.shape != NETWORKS_SHAPE:
            raise ValueError(f"the search's networks have the shape {NETWORKS_SHAPE}")
        self.graph, self.rule, self.stop = graph, rule, stop
        self.plan.lanes, self.plan.rounds, self.plan.iterations = lanes, rounds, iterations
        self.plan.least_hope, self.plan.least_trust = least_hope, least_trust
        self.plan.full_trust, self.plan.redundancy = full_trust, redundancy
        self.plan.networks = <float*>self.hold(networks, np.float32)
        self.plan.surprise = <float*>self.hold(_SURPRISE, np.float32)
        self.kernel = &kernels_for(graph.simd_level).search
        self.workspace = self.zeros(self.kernel.workspace_bytes(&graph.c, &self.plan))

    def decode(self, llr, SearchOutputs outputs not None, int64_t first):
        """Searches contiguous `llr` (frames, columns), into the rows of `outputs` from `first` on."""
        cdef Batch batch = outputs.batch(llr, first, self.graph.c.columns)
        cdef int64_t* unsent = outputs.unsent_from(first)
        with nogil:
            self.kernel.decode(
                &self.graph.c, &self.rule.c, &self.stop.c, &self.plan, &batch, unsent, self.workspace
            )

    def practise(self, llr, sent, most_lessons):
        """Searches frames whose codewords are `sent`. For each choice, returns up to `most_lessons` of it:
        the features (lessons, options, features) and the worths (lessons, options) of its options."""
        if sent.shape != llr.shape or sent.dtype != np.uint8:
            raise ValueError("the codewords do not fit the LLRs")
        cdef Outputs unused = Outputs(len(llr), self.graph.c.columns, False)
        cdef Batch batch = unused.batch(llr, 0, self.graph.c.columns)
        cdef const uint8_t* words = <uint8_t*>address(sent)
        cdef Lessons lessons[CHOICES]
        cdef int choice
        options, arrays = (native.CANDIDATES, self.plan.lanes, 1, 1), []
        for choice in range(CHOICES):
            worth = np.empty((most_lessons[choice], options[choice]), np.float32)
            features = np.empty((*worth.shape, FEATURES), np.float32)
            lessons[choice] = Lessons(worth.size, 0, <float*>address(features), <float*>address(worth))
            arrays.append((features, worth))
        with nogil:
            self.kernel.practise(
                &self.graph.c, &self.rule.c, &self.stop.c, &self.plan, &batch, words, lessons, self.workspace
            )
        return [
            tuple([array[: lessons[choice].count // options[choice]] for array in arrays[choice]])
            for choice in range(CHOICES)
        ]
