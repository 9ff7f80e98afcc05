from libc.stdint cimport int64_t

from ._base.native cimport MAX_K, Watch
from ._likelihood.native cimport Refiner
from ._moments.native cimport Fit, Frame, Problem
from ._summary.native cimport Digest


cdef class Workspace:
    cdef Refiner refiner
    cdef Frame frames[MAX_K + 1]  # by order


cdef Workspace workspace(Problem problem)
cdef int check_plan(Problem problem, int order, int64_t bins) except -1
cdef int solve_digest(
    const Digest* digest, Problem problem, Workspace work, Watch* watch, Fit* fit
) except -1 nogil
cdef int solve_orders(
    const Digest* digest, Problem problem, Workspace work, Watch* watch, Fit* fits
) except -1 nogil
