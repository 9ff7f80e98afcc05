from .scan cimport Digest, Plan


cdef class Summary:
    cdef Digest digest


cdef Plan read_plan(plan) except *
