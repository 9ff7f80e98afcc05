from .frame cimport Frame
from .problem cimport Fit, Problem
from .witness cimport Witnesses

cdef bint is_outdone(
    const Witnesses* witnesses, const Frame* frame, Problem problem, const Fit* fit, double margin
) noexcept nogil
