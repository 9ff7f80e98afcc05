from .frame cimport Frame
from .lindsay cimport Deconvolved
from .quadrature cimport Atoms

cdef bint has_far_pair(const Frame* frame, const Atoms* atoms) noexcept nogil
cdef bint noise_leaks(
    const Frame* frame, const Atoms* atoms, const Deconvolved* target, bint free_sigma, double n
) noexcept nogil
cdef bint hides_clusters(const Frame* frame, const Atoms* given, int k, double n) noexcept nogil
cdef int misses_detail(const Frame* frame, const Atoms* atoms, int k, double n) except -1 nogil
