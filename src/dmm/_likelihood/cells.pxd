from libc.stdint cimport int64_t

from .._family.law cimport Law
from .._summary.scan cimport Digest

cdef struct Cells:
    # Ascending, and padded with empty cells to whole tiles.
    int64_t n
    double* t
    double* counts

cdef struct Grid:
    # t = (x - origin) / 2**exponent, and then raised to the family's power.
    double origin
    int exponent
    double width  # of a bin, in those units
    double total  # of the counts, which are scaled to the effective sample size

cdef Grid choose_grid(const Digest* digest, Law law) noexcept nogil
cdef int read_cells(
    const Digest* digest, const Grid* grid, Law law, Cells* cells
) except -1 nogil
cdef int condense(
    const Cells* cells, int64_t room, bint by_root, double quota, Cells* out
) except -1 nogil
cdef double local_spacing(const Cells* cells, double t) noexcept nogil
