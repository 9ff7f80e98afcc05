from libc.stdint cimport int64_t

from .._data.blocks cimport Source

cdef int64_t levels_to_count(const Source* source, int64_t n) noexcept nogil
cdef int64_t count_levels(
    const Source* source, int64_t start, int64_t n, double* values, double* counts
) except -1 nogil
