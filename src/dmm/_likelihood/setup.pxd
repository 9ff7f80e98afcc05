from .._moments.problem cimport Problem
from .._summary.scan cimport Digest
from .cells cimport Cell
from .search cimport Search
from .tally cimport Tally

cdef Cell as_modelled(const Tally* tally, Problem problem, Cell cell, bint rounded) noexcept nogil
cdef int set_up(
    Search search, const Tally* tally, const Digest* digest, Problem problem, bint rounded,
    bint one_to_one,
) except -1 nogil
