from .frame cimport Frame
from .lindsay cimport Deconvolved
from .problem cimport Fit, Problem
from .projection cimport Curve
from .quadrature cimport Atoms, Recurrence

cdef void bound_curve(Curve* curve, const Frame* frame, int order) noexcept nogil
cdef void gaussian_recurrence(const Frame* frame, int order, Recurrence* out) noexcept nogil
cdef int denoise(
    const Frame* frame, Problem problem, const Deconvolved* target, int k, Atoms* atoms,
    Fit* fit,
) except -1 nogil


cdef inline bint lies_within(const Atoms* atoms, double low, double high) noexcept nogil:
    return low <= atoms.x[0] and atoms.x[atoms.k - 1] <= high
