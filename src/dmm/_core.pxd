from libc.stdint cimport int64_t

from ._base.interrupt cimport Watch
from ._likelihood.likelihood cimport Model
from ._moments.problem cimport Fit, Problem
from ._summary.scan cimport Digest

cdef int solve_digest(
    const Digest* digest, Problem problem, Model model, Watch* watch, Fit* fit
) except -1 nogil
cdef Model workspace(Problem problem)
cdef int check_plan(Problem problem, int order, int64_t bins) except -1
