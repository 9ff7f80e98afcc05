from libc.stdint cimport int64_t

from .._simd.dispatch cimport Bin

cdef enum:
    MOST_TIES = 512
    # Values drawn from a long run to find its ties: ten of them for a share of 0.5%.
    TIE_SAMPLE = 2048

cdef struct Ties:
    # Exact values that recur, ascending. The counts are estimates, low by up to 0.2% of the data.
    int64_t size
    Bin* values
    # False while the histogram is exact and stands for them.
    bint known

cdef int add_ties(Ties* ties, const Bin* more, int64_t n) except -1 nogil
cdef Bin heaviest_tie(const Ties* ties, double low, double high) noexcept nogil
