from .gaussians cimport Gaussians, Rules
from .sweep cimport Sweep

cdef bint maximise(Sweep sweep, Gaussians before, Rules rules, Gaussians out) except -1
