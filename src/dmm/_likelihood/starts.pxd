from libc.stdint cimport int16_t

from .._base.sizes cimport MAX_K
from .cells cimport Cells
from .model cimport Candidate, Model

cdef enum:
    MAX_OUTLINE = 128
    PEAK_WIDTHS = 4
    MAX_STARTS = 3 * MAX_K + 8 + PEAK_WIDTHS

cdef struct Starts:
    int size
    Candidate at[MAX_STARTS]

# first[j][i] is where the last cluster begins when cells 0 to i form j + 1 clusters.
cdef struct Partitions:
    int16_t first[MAX_K][MAX_OUTLINE]
    double best[MAX_K][MAX_OUTLINE]  # their scatter

cdef void partition_cells(Model model, const Cells* cells, int k, Partitions* out) noexcept nogil
cdef void add_start(Model model, Candidate start, Starts* starts) noexcept nogil
cdef void add_partition(
    Model model, const Cells* cells, const Partitions* partitions, int k, Starts* starts
) noexcept nogil
cdef void add_splits(Model model, const Candidate* base, Starts* starts) noexcept nogil
cdef void add_end_components(Model model, const Candidate* base, Starts* starts) noexcept nogil
