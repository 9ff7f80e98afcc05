from libc.stdint cimport int64_t

from ._base.native cimport MAX_K, Watch
from ._likelihood.native cimport Search
from ._moments.native cimport Fit, Frame, Problem
from ._recording.native cimport Recording
from ._summary.native cimport Digest

# The shares of the data that are surely at or below x, and possibly below it.
cdef struct Checkpoint:
    double x, surely, possibly

cdef struct Checkpoints:
    int64_t n, room
    Checkpoint* at

# How the fit of one order stands against the others.
cdef struct Standing:
    bint wanted, retraces_grid
    int point_masses
    # Penalized: of the fit, and of a collapsed one that was passed over.
    double loglik, collapsed_loglik


cdef class Refiner:
    cdef Recording recording
    cdef Checkpoints checkpoints
    # On the values as points, and as the intervals that they were rounded from.
    cdef Search exact, rounded
    cdef bint ready[2]
    cdef bint strained_at_zero  # by any fit so far
    # By order.
    cdef Fit seeds[MAX_K + 1]
    cdef Standing standings[MAX_K + 1]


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
