from .._simd.dispatch cimport Terms
from .model cimport Candidate, Model

cdef double set_terms(Model model, const Candidate* c, Terms* terms) noexcept nogil
cdef double total_penalty(Model model, const Candidate* c) noexcept nogil
cdef int evaluate(Model model, Candidate* c) except -1 nogil
cdef int evaluate_for_em(Model model, Candidate* c) except -1 nogil
cdef double log_likelihood_offset(Model model) noexcept nogil
cdef void em_step(Model model, Candidate* c) noexcept nogil
cdef void newton_system(Model model, const Candidate* c) noexcept nogil
cdef void take_step(Model model, Candidate* c, const double* solution) noexcept nogil
