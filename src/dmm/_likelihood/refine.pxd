from .._base.interrupt cimport Watch
from .._base.sizes cimport MAX_K
from .._moments.problem cimport Fit, Problem
from .._summary.scan cimport Digest
from .search cimport Search
from .spikes cimport Spikes
from .tally cimport Tally

# How the fit of one order stands against the others.
cdef struct Standing:
    bint wanted, is_comb
    int point_masses
    # The log-likelihood, less the penalty on needles. `collapsed` is that of a fit passed over.
    double merit, collapsed


cdef class Refiner:
    cdef Tally tally
    cdef Spikes spikes
    # On the values as points, and as the intervals that they were rounded from.
    cdef Search exact, rounded
    cdef bint ready[2]
    cdef Fit seeds[MAX_K + 1]
    cdef Standing standings[MAX_K + 1]  # by order


cdef int refine_orders(
    Refiner refiner, const Digest* digest, Problem problem, Watch* watch, int first, Fit* fits
) except -1 nogil
