from libc.stdint cimport int64_t

from ._base.interrupt cimport Watch
from ._base.sizes cimport MAX_K
from ._likelihood.refine cimport Refiner
from ._moments.frame cimport Frame
from ._moments.problem cimport Fit, Problem
from ._summary.scan cimport Digest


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
