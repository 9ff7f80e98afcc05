from .cells cimport Cells

cdef enum Rounding:
    EXACT_VALUES
    # Tied values on no grid. Their gaps bound the rounding, but may be much wider.
    TIED_VALUES
    ON_GRID
    # The user gave the step, or the intervals.
    STATED

cdef int find_steps(Cells* cells, double offset, bint discrete) except -1 nogil
cdef double typical_step(const Cells* cells) except -1 nogil
