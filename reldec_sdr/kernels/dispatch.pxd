from reldec_sdr.kernels.native cimport Kernels, ReceiverKernels


cdef const Kernels* kernels_for(str level) except NULL
cdef const ReceiverKernels* receiver_kernels() except NULL
