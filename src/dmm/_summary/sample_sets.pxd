from libc.stdint cimport int64_t

from .._base.codes cimport Failure
from .._base.interrupt cimport Watch
from .scan cimport Digest, Plan


cdef class SampleSets:
    cdef readonly int64_t count
    cdef Plan plan
    cdef bint cancelled

    cdef int scan(self, int64_t row, Digest* digest, Failure* failure, Watch* watch) except -1 nogil
