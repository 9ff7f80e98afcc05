from libc.stdint cimport int64_t

from .._simd.dispatch cimport Bin, Window
from .histogram cimport Histogram

cdef struct Counter:
    # Either may be NULL.
    Histogram* linear
    Histogram* geometric
    Bin* table
    int table_bits
    int64_t table_used, table_limit
    Window window
    bint window_open
    int64_t seen, misses, next_flush

cdef int open_counter(
    Counter* counter, Histogram* linear, Histogram* geometric, int64_t n, bint weighted
) except -1 nogil
cdef void close_counter(Counter* counter) noexcept nogil
cdef int flush_counter(Counter* counter) except -1 nogil
cdef int count_block(Counter* counter, const double* x, const double* w, int64_t n) except -1 nogil
