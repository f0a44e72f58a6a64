"""A parity-check matrix as the kernels read it."""

from reldec_sdr.kernels.dispatch cimport kernels_for

from reldec_sdr.kernels import dispatch
from reldec_sdr.kernels.decoder import layout
from reldec_sdr.kernels.decoder.circulants import find_circulants


cdef class TannerGraph(Owner):
    """`matrix` is CSR with sorted indices; if `lifting` is given, it consists of circulants of that size."""

    def __init__(self, matrix, lifting=None):
        self.matrix = matrix
        self.simd_level = dispatch.simd_level()
        self.c.checks, self.c.columns = matrix.shape
        self.c.edges = matrix.nnz
        self.c.max_degree = matrix.getnnz(axis=1).max()
        self.c.edge_start = self.hold_indices(matrix.indptr)
        self.c.edge_column = self.hold_indices(matrix.indices)
        self.circulants = circulants = find_circulants(matrix, lifting)
        if circulants is not None:
            self.c.lifting, self.c.has_staircase = circulants.lifting, circulants.has_staircase
            self.c.layer_start = self.hold_indices(circulants.layer_start)
            self.c.layer_block = self.hold_indices(circulants.layer_block)
            self.c.layer_shift = self.hold_indices(circulants.layer_shift)
            order, self.c.core_layers = circulants.core_first()
            self.c.layer_order = self.hold_indices(order)

    @property
    def lifting(self):
        """The size of the circulants if a kernel can work across them, else 0."""
        return self.c.lifting

    cdef int lay_out_checks(self) except -1:
        """Adds the indices that only check-by-check decoding needs."""
        if self.c.group_column != NULL:
            return 0
        by_column = self.matrix.tocsc()
        self.c.column_start = self.hold_indices(by_column.indptr)
        self.c.column_check = self.hold_indices(by_column.indices)
        level = self.simd_level
        if level == "avx512" and self.c.edges <= 8 * self.c.checks:
            level = "avx2"  # a check runs quickest in the narrowest vector that holds it
        self.kernels = kernels_for(level)
        start, column = layout.check_slots(self.matrix, dispatch.VECTOR_BYTES[level] // sizeof(float))
        self.c.slot_start = self.hold_indices(start)
        self.c.slot_column = self.hold_indices(column)
        return self.lay_out_groups(dispatch.VECTOR_BYTES[level])

    cdef int lay_out_groups(self, int lanes) except -1:
        start, column, first_entry, entry = layout.check_groups(self.matrix, lanes)
        targets, copies = layout.level_routes(self.matrix, entry, len(column))
        self.c.group_entries, self.c.fanout, self.c.busy_count = len(column), targets.shape[1], len(copies)
        self.c.level_targets = self.hold_indices(targets)
        self.c.busy_copies = self.hold_indices(copies)
        self.c.first_entry = self.hold_indices(first_entry)
        self.c.group_start = self.hold_indices(start)
        self.c.group_column = self.hold_indices(column)  # last, as it marks the layout as done
        return 0
