"""Picks the instruction set that the kernels run on."""

import os

from reldec_sdr.kernels.native cimport (
    avx2_kernels, avx2_receiver_kernels, avx512_kernels, portable_kernels, portable_receiver_kernels
)

VECTOR_BYTES = {"avx512": 64, "avx2": 32, "portable": 16}


cdef const Kernels* _find(str level) noexcept:
    if level == "avx512":
        return avx512_kernels()
    if level == "avx2":
        return avx2_kernels()
    return portable_kernels() if level == "portable" else NULL


cdef const Kernels* kernels_for(str level) except NULL:
    cdef const Kernels* kernels = _find(level)
    if kernels == NULL:
        raise ValueError(
            f"the instruction set {level!r} is not available on this CPU; "
            f"unset RELDEC_SIMD or choose from: {', '.join(supported_simd_levels())}"
        )
    return kernels


cdef const ReceiverKernels* receiver_kernels() except NULL:
    return portable_receiver_kernels() if simd_level() == "portable" else avx2_receiver_kernels()


def supported_simd_levels():
    """The instruction sets that this CPU can run, widest first."""
    return tuple([level for level in VECTOR_BYTES if _find(level) != NULL])


def simd_level():
    """The instruction set that new decoders use: the widest, unless RELDEC_SIMD names another."""
    level = os.environ.get("RELDEC_SIMD", "").strip().lower() or supported_simd_levels()[0]
    kernels_for(level)
    return level
