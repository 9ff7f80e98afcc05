from libc.stdint cimport int64_t

from .._data.members cimport Members
from .sample_sets cimport SampleSets


cdef class RunningSums(SampleSets):
    cdef Members members
    # For each segment of the rows and each label, a head and its sums.
    cdef double[:, :, ::1] states
    # For each label: whether it is summed, its size, and its row of `samples`.
    cdef unsigned char[::1] summed
    cdef const int64_t[:] sizes
    cdef int64_t[::1] sample_of
    cdef double[:, ::1] samples
    cdef const double[:] lows, highs

    cdef bint has(self, int64_t label) noexcept nogil
