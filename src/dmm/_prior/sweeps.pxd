cimport cython
from libc.stdint cimport int64_t

from .loops cimport Atom


@cython.final
cdef class Atoms:
    cdef int kind
    cdef int64_t size
    cdef Atom* items
    cdef double[:, ::1] storage
    cdef const double[:] lows
    cdef const double[:] highs
