from libc.stdint cimport int64_t

from .._moments.problem cimport Problem
from .._summary.scan cimport Digest
from .model cimport Candidate
from .search cimport Search
from .tally cimport Tally

cdef enum:
    MAX_SPIKES = 6

# A value that is repeated far more often than its neighbours.
cdef struct Spike:
    int64_t cell
    double value  # in the data's own units
    double count
    # How far off other values were counted with it, and how many were: about, and at most.
    double reach, rest, most_rest
    double gap  # to its neighbours

cdef struct Spikes:
    int size
    Spike at[MAX_SPIKES + 1]  # the largest first

cdef void find_spikes(const Tally* tally, const Digest* digest, Spikes* spikes) noexcept nogil
cdef void release_fixed(Search search, Problem problem, const Spikes* spikes) noexcept nogil
cdef double mimicked_count(
    const Tally* tally, const Spikes* spikes, int fitted, const Candidate* c
) noexcept nogil
cdef void thin_spikes(Search search, const Spikes* spikes) noexcept nogil
