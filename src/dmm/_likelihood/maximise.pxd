from .model cimport Candidate
from .search cimport Search

cdef struct Summit:
    Candidate best
    # The height of the highest fit that was passed over because it had collapsed.
    double collapsed_height

cdef int finish(Search search, Candidate* c) except -1 nogil
cdef int maximise(
    Search search, int k, bint separate, const Candidate* seed, Summit* summit
) except -1 nogil
cdef int drop_idle_strays(Search search, Candidate* c) except -1 nogil
