from .model cimport Candidate, Model

cdef int climb(
    Model model, Candidate* c, int em_steps, double tolerance, int max_steps
) except -1 nogil
cdef int drop_redundant(Model model, Candidate* c) except -1 nogil
