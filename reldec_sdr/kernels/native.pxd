# Declares simd/kernels.h, which documents every field.
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "kernels.h" nogil:
    enum: WIDEST_VECTOR

    ctypedef struct Graph:
        int32_t checks, columns, edges, max_degree
        const int32_t* edge_start
        const int32_t* edge_column
        const int32_t* column_start
        const int32_t* column_check
        const int32_t* slot_start
        const int32_t* slot_column
        const int32_t* group_start
        const int32_t* group_column
        int32_t group_entries
        const int32_t* first_entry
        int32_t fanout, busy_count
        const int32_t* level_targets
        const int32_t* busy_copies
        int32_t lifting
        const int32_t* layer_start
        const int32_t* layer_block
        const int32_t* layer_shift
        int32_t core_layers
        const int32_t* layer_order
        bint has_staircase

    ctypedef enum RuleKind:
        SUM_PRODUCT
        MIN_SUM

    enum: SURE_LLR, WATERFALL_RATES, INT8_STEPS_PER_LLR, RULE_DEGREES
    enum: LAYER_PHASES, LAYER_SHARES, LAYER_MOVES, LAYER_STATES, MOST_LAYERS

    ctypedef struct Waterfall:
        int32_t info_bits, shortened
        float* doubt
        float* depth
        float* lever

    ctypedef struct Rule:
        RuleKind kind
        float scale, offset
        int minima
        bint restarts_if_trapped
        uint8_t correction[RULE_DEGREES][16]
        uint8_t shrink[RULE_DEGREES]
        const Waterfall* waterfall
        const float* layer_table

    ctypedef struct Beliefs:
        const Graph* graph
        Rule rule
        float* posterior
        float* message
        uint8_t* parity
        int32_t unsatisfied
        int64_t sent, budget
        bint stop_at_once
        float* scratch
        int8_t* entry_level
        int8_t* seen
        int8_t* has_run

    enum: PHASES, MAGNITUDES, THIRDS, MOVES, STATES

    ctypedef struct Chooser:
        const uint8_t* table
        const uint8_t* cost
        const uint8_t* has_leaf
        uint8_t* charge
        uint16_t* state
        uint8_t* worth
        uint8_t* weakest
        int32_t* candidates
        int32_t* chosen
        uint8_t* claimed

    ctypedef struct Batch:
        int64_t frames
        const void* llr
        bint llr_is_int8, llr_is_negated
        int32_t punctured_first, punctured_last
        uint8_t* codewords
        uint8_t* valid
        int64_t* messages
        float* posteriors
        const int32_t* cancelled

    ctypedef struct Ending:
        int32_t max_iterations, info_bits, info_end
        const int32_t* info_column
        const uint32_t* crc_mask
        uint32_t crc_target
        bint after_each_layer

    ctypedef struct BatchKernel:
        int64_t (*workspace_bytes)(const Graph*, const Rule*) noexcept nogil
        void (*decode)(const Graph*, const Rule*, const Ending*, const Batch*, void*) noexcept nogil

    enum: CHOICES, FEATURES, HIDDEN_UNITS, UNIT_WEIGHTS, CANDIDATES
    enum: FEWEST_LANES, MOST_LANES, MOST_SEARCHED_COLUMNS
    enum: HOPELESS, NEAR_MISS, UNSURE_WORD, LIKELY_WORD, SURE_WORD

    ctypedef struct SearchPlan:
        int32_t lanes, rounds, iterations, redundancy
        float least_hope, least_trust, full_trust
        const float* networks
        const float* surprise

    ctypedef struct Lessons:
        int32_t capacity, count
        float* features
        float* worth

    ctypedef struct SearchKernel:
        int64_t (*workspace_bytes)(const Graph*, const SearchPlan*) noexcept nogil
        void (*decode)(
            const Graph*, const Rule*, const Ending*, const SearchPlan*, const Batch*, int64_t*, void*
        ) noexcept nogil
        void (*practise)(
            const Graph*, const Rule*, const Ending*, const SearchPlan*, const Batch*, const uint8_t*,
            Lessons*, void*
        ) noexcept nogil

    enum: NOISE_STATES, NOISE_WIDTHS, NEIGHBOURS, MOST_POINTS, SYMBOL_BLOCK, ERASED

    ctypedef struct Symbols:
        int32_t count, stride
        float* re
        float* im
        float* llr
        const float* known
        int32_t* state
        float* error
        float* match_re
        float* match_im
        float* energy
        float* capped

    ctypedef struct Refit:
        float re, im, noise

    ctypedef struct Demapper:
        void (*load)(const Symbols*, const float*, float, float) noexcept nogil
        Refit (*survey)(const Symbols*, const float*, int32_t, float) noexcept nogil
        void (*gaussian)(const Symbols*, const float*, int32_t, const float*) noexcept nogil
        void (*table)(const Symbols*, const float*, int32_t, float, const float*) noexcept nogil

    ctypedef struct Kernels:
        void (*start)(Beliefs*, const float*) noexcept nogil
        int32_t (*run)(Beliefs*, const int32_t*, int32_t) noexcept nogil
        void (*propose)(const Beliefs*, int32_t, float*) noexcept nogil
        void (*remember)(Beliefs*, int32_t) noexcept nogil
        void (*observe)(const Beliefs*, Chooser*) noexcept nogil
        int32_t (*choose)(const Graph*, Chooser*, float) noexcept nogil
        BatchKernel float_lanes, int8_lanes, int8_circulants
        SearchKernel search
        const int8_t* (*start_layers)(const Graph*, const Rule*, const Batch*, void*) noexcept nogil
        int32_t (*best_layer)(const Rule*, void*, const int32_t**) noexcept nogil
        const int8_t* (*step_layer)(const Rule*, void*, int32_t) noexcept nogil
        float (*waterfall_scale)(const void*, bint, int32_t, const Waterfall*) noexcept nogil
        void (*noise)(uint64_t, const uint8_t*, float, float, float*, int64_t) noexcept nogil
        Demapper demapper

    const Kernels* avx512_kernels()
    const Kernels* avx2_kernels()
    const Kernels* portable_kernels()

    ctypedef struct ReceiverKernels:
        const void* front
        const void* satellite

    const ReceiverKernels* avx2_receiver_kernels()
    const ReceiverKernels* portable_receiver_kernels()

    uint8_t worth_of(float value)
    float value_of(uint8_t worth)
    void flip_parities(Beliefs*, int32_t column)
    bint is_codeword(Beliefs*)


cdef extern from "arrays.h" nogil:
    float largest(const float* values, int count)
    int count_equal(const float* values, int count, float value)
    float dot(const float* a, const float* b, int count)
    void add_scaled(float* to, const float* source, float scale, int count)
