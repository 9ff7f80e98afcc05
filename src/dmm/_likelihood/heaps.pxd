from .._simd.dispatch cimport Bin
from .subset cimport Subset

cdef double common_step(const Subset* cells) noexcept nogil
cdef double widen_heaps(Subset* grid, double fine, Subset* heaps, Bin* gaps) noexcept nogil
