from .._base.sizes cimport MAX_K
from .cells cimport Cells
from .model cimport Candidate, Model
from .starts cimport Partitions, Starts

cdef enum:
    MAX_MAXIMA = 6
    # Poolings of the cells, each twice as fine as the last.
    LEVELS = 4

# Distinct local maxima on pooled cells, the highest first.
cdef struct Maxima:
    int size
    bint settled  # nothing suggests that another maximum is notably higher
    Candidate at[MAX_MAXIMA]


cdef class Search:
    cdef Model model
    cdef Cells cells
    # The rest is found on demand, and kept for other orders. The first index of an array tells
    # whether each component has its own sigma.
    cdef Cells pooled[2][LEVELS]
    cdef Cells outline
    cdef Partitions partitions
    cdef int partitioned
    cdef Maxima rungs[2][MAX_K + 1]
    cdef Starts starts


cdef void forget(Search search) noexcept nogil
cdef const Cells* pooled_cells(Search search, int level) except NULL nogil
cdef int explore(Search search, int k, const Candidate* seed, Maxima* maxima) except -1 nogil
cdef int explore_separately(
    Search search, int k, const Candidate* seed, Maxima* maxima
) except -1 nogil
