from libc.stdint cimport int64_t

from .._base.sizes cimport MAX_K

cdef struct FewValues:
    int limit
    int size  # above `limit` once the record has overflowed
    double values[MAX_K]
    double weights[MAX_K]

cdef void record_values(FewValues* few, const double* x, const double* w, int64_t n) noexcept nogil
cdef void merge_values(FewValues* few, const FewValues* more) noexcept nogil
