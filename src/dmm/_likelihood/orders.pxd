from .._moments.problem cimport Fit, Problem
from .refine cimport Refiner

cdef int rank_orders(Refiner refiner, Problem problem, int first, Fit* fits) noexcept nogil
