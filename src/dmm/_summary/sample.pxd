from libc.stdint cimport int64_t, uint64_t

cdef enum:
    SAMPLE_SIZE = 128

cdef struct Sample:
    # Each value stands for its weight of the data.
    int size
    double values[SAMPLE_SIZE]
    double weights[SAMPLE_SIZE]

cdef struct Picks:
    int64_t size
    double* values
    double* weights

cdef void pick_evenly(
    Picks* picks, const void* x, bint single, int64_t n, int64_t wanted, uint64_t seed
) noexcept nogil
cdef void pick_by_weight(
    Picks* picks, const double* x, const double* w, int64_t n, double total, int64_t wanted,
    uint64_t seed,
) noexcept nogil
cdef void fill_sample(
    Sample* sample, const double* x, const double* w, int64_t n, uint64_t seed
) noexcept nogil
cdef void merge_samples(Sample* total, const Sample* more, uint64_t seed) noexcept nogil
