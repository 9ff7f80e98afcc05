from libc.stdint cimport int16_t

from .._base.sizes cimport MAX_K
from .likelihood cimport Candidate, Model

cdef enum:
    MAX_POOLED = 32 * MAX_K
    PEAK_WIDTHS = 4
    MAX_CANDIDATES = 3 * MAX_K + 8 + PEAK_WIDTHS
    SEARCH_STEPS = 150

cdef struct Pool:
    int size
    Candidate members[MAX_CANDIDATES]  # distinct, the most likely first

# first[j][i] is where the last cluster begins when cells 0 to i form j + 1 clusters.
cdef struct Partitions:
    int16_t first[MAX_K][MAX_POOLED]
    double best[MAX_K][MAX_POOLED]  # their scatter

cdef int search(
    Model model, int k, const Candidate* first, Partitions* partitions, Pool* pool
) except -1 nogil
