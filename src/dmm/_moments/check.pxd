from .._summary.scan cimport Digest
from .frame cimport Frame
from .problem cimport Fit, Problem

cdef void check_moment_fit(
    const Digest* digest, const Frame* frame, Problem problem, Fit* fit
) noexcept nogil
