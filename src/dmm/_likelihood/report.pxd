from .._moments.problem cimport Fit, Problem
from .model cimport Candidate, Model
from .spikes cimport Spikes
from .tally cimport Tally

cdef double component_width(Model model, const Candidate* c, int j) noexcept nogil
cdef double step_near(Model model, const Tally* tally, double mean) noexcept nogil
cdef double report(
    Model model, const Tally* tally, Problem problem, const Candidate* c, const Spikes* spikes,
    bint rounded, Fit* fit,
) noexcept nogil
cdef bint is_comb(Model model, const Tally* tally, const Candidate* c) noexcept nogil
