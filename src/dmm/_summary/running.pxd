from libc.stdint cimport int64_t, uint32_t

from .._data.members cimport Members, Stretch
from .sample_sets cimport SampleSets

# Followed by the sums of the powers from 1 up, so that a fit of three needs one line of the cache.
cdef struct Head:
    double centre
    # How far through the group its values have come, in 2**-32, and how far each takes it.
    uint32_t phase, step


cdef class RunningSums(SampleSets):
    cdef Members members
    cdef int width
    cdef double* states
    # For each label: its size, and its row of `samples` or -1 if it is not summed.
    cdef const int64_t[:] sizes
    cdef int64_t[::1] rows
    cdef double[:, ::1] samples
    cdef const double[:] lows, highs
    cdef object memory

    cdef void add(self, const Stretch* stretch) noexcept nogil
    cdef void pick(
        self, const Stretch* stretch, const uint32_t* phases, const uint32_t* steps
    ) noexcept nogil
    cdef bint has(self, int64_t label) noexcept nogil
