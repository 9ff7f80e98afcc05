# Exact record of data with very few distinct values.
#
# To double precision, the moments of k far-apart clusters are those of k values. This record
# tells the two apart. Ordinary data overflows it within its first samples, at no further cost.

from libc.stdint cimport int64_t

from .._base.native cimport MAX_K
from .._simd.dispatch cimport scan_loops


cdef int locate_value(FewValues* few, double value) noexcept nogil:
    """The index of `value`, inserted in order if new; -1 if that overflows the record."""
    cdef int j, at = 0
    while at < few.size and few.values[at] < value:
        at += 1
    if at < few.size and few.values[at] == value:
        return at
    few.size += 1
    if few.size > few.limit:
        return -1
    for j in range(few.size - 1, at, -1):
        few.values[j], few.weights[j] = few.values[j - 1], few.weights[j - 1]
    few.values[at], few.weights[at] = value + 0.0, 0
    return at


cdef inline bint are_distinct(const double* x, int n) noexcept nogil:
    cdef int i, j, ties = 0
    for i in range(n):
        for j in range(i):
            ties += x[i] == x[j]
    return ties == 0


cdef void record_values(FewValues* few, const double* x, const double* w, int64_t n) noexcept nogil:
    cdef double weights[MAX_K]
    cdef int64_t i, matched = 0, inspect = min(n, <int64_t>32)
    cdef int j
    # Unlike the insertions below, this test has no branch to mispredict.
    if n > few.limit and are_distinct(x, few.limit + 1):
        few.size = few.limit + 1
        return
    while matched < n:
        for i in range(inspect):
            if locate_value(few, x[i]) < 0:
                return
        matched, inspect = 0, n
        for j in range(few.size):
            matched += scan_loops.tally(x, w, n, few.values[j], &weights[j])
    for j in range(few.size):
        few.weights[j] += weights[j]


cdef void merge_values(FewValues* few, const FewValues* more) noexcept nogil:
    cdef int j, at
    if few.size > few.limit or more.size > more.limit:
        few.size = few.limit + 1
        return
    for j in range(more.size):
        at = locate_value(few, more.values[j])
        if at < 0:
            return
        few.weights[at] += more.weights[j]
