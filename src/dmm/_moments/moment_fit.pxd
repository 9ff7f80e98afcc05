from .._summary.scan cimport Digest
from .frame cimport Frame
from .problem cimport Fit, Problem

cdef int fit_moments(
    const Digest* digest, Problem problem, Frame* frame, Fit* fit
) except -1 nogil
