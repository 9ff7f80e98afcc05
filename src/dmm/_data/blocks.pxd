cimport numpy as cnp
from libc.stdint cimport int64_t, uintptr_t

cdef struct Source:
    const char* data  # NULL stands for absent weights
    const char* mask  # NULL when nothing is masked
    Py_ssize_t stride, mask_stride
    int type, size
    bint swapped

cdef int open_source(Source* source, cnp.ndarray values, cnp.ndarray mask) except -1
cdef const double* read_block(
    const Source* source, int64_t start, int64_t n, double* buffer
) noexcept nogil
cdef bint any_masked(const Source* source, int64_t start, int64_t n) noexcept nogil


cdef inline bint is_plain(const Source* source, int type) noexcept nogil:
    """Whether a vector loop can read the source in place as `type`."""
    return (
        source.type == type and source.stride == source.size and not source.swapped
        and <uintptr_t>source.data & (source.size - 1) == 0
    )


cdef inline bint is_masked(const Source* source, int64_t i) noexcept nogil:
    return source.mask != NULL and source.mask[i * source.mask_stride]
