from .._summary.power_sums cimport PowerSums
from .frame cimport Frame
from .problem cimport Fit, Problem

cdef void diagnose(
    const PowerSums* sums, const Frame* frame, Problem problem, Fit* fit
) noexcept nogil
