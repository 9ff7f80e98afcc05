from .cells cimport Cells

cdef double widen_teeth(Cells* cells, double width) noexcept nogil
