from .._moments.problem cimport Fit, Problem
from .._summary.scan cimport Digest
from .likelihood cimport Model

cdef int refine_fit(const Digest* digest, Problem problem, Model model, Fit* fit) except -1 nogil
