from .._family.law cimport Law
from .cells cimport Cells

cdef int pool_cells(
    const Cells* cells, Law law, int groups, double quota, Cells* out
) except -1 nogil
cdef int outline(const Cells* cells, Law law, int groups, Cells* out) except -1 nogil
