from .cells cimport Cells, Rounding
from .subset cimport Subset

cdef bint even_out(Cells* cells, Subset* anchors) noexcept nogil
cdef Rounding widen_anchors(Cells* cells, double fine, Subset* anchors) noexcept nogil
