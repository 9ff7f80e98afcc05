from .cells cimport Cells

cdef int find_steps(Cells* cells, double offset, bint discrete) except -1 nogil
cdef double typical_step(const Cells* cells) except -1 nogil
cdef double step_of_first_bins(const Cells* cells) noexcept nogil
