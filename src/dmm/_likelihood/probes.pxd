from .model cimport Candidate, Model

# A component that could be added, and about how much log-likelihood it would gain.
cdef struct Probe:
    double promise, weight, mean, sd

cdef int best_addition(Model model, const Candidate* c, Probe* best) except -1 nogil
cdef int missed_peaks(Model model, const Candidate* c, int widths, Probe* peaks) except -1 nogil
cdef double split_promise(Model model, int k) noexcept nogil
cdef int hidden_peak(Model model, const Candidate* c, Probe* best) except -1 nogil
