from .model cimport Candidate, Model

# How far a climb goes.
cdef struct Pace:
    int em_steps, max_steps
    # It ends when a step promises less than `tolerance`. Below `trusted` a short step is taken
    # unchecked, and is the last.
    double tolerance, trusted
    # It also ends on a ridge that rises by less than `stall` in `window` steps.
    double stall
    int window
    # If given, it also ends once an sd has fallen to half of what it is there.
    const Candidate* basin

cdef int climb(Model model, Candidate* c, Pace pace) except -1 nogil
cdef int drop_redundant(Model model, Candidate* c) except -1 nogil


cdef inline bint has_left(const Candidate* c, const Candidate* basin) noexcept nogil:
    cdef int j
    for j in range(c.k):
        if c.sd[j] < 0.5 * basin.sd[j]:
            return True
    return c.pinned or c.k < basin.k
