from .._base.sizes cimport MAX_MOMENTS
from .quadrature cimport Atoms

cdef struct Curve:
    int order  # both the number of coordinates and their degree
    double low, high
    double noise  # rounding in the target, as a distance
    double rows[MAX_MOMENTS][MAX_MOMENTS]

cdef double curve_distance(const Curve* curve, const Atoms* atoms) noexcept nogil
cdef double rounding_floor(const Curve* curve, const Atoms* atoms) noexcept nogil
cdef int project_curve(const Curve* curve, Atoms* atoms) except -1 nogil
