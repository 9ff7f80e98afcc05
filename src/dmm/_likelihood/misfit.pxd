from libc.stdint cimport int64_t

from .._moments.problem cimport Problem
from .model cimport Candidate, Model
from .spikes cimport Spikes
from .tally cimport Tally

cdef double expected_count(
    Model model, const Tally* tally, Problem problem, const Candidate* c, int64_t cell
) noexcept nogil
cdef int misfit_doubts(
    Model model, const Tally* tally, Problem problem, const Candidate* c, const Spikes* spikes,
    int fitted,
) except -1 nogil
