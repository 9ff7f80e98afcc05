from .._family.law cimport Variance
from .lindsay cimport Deconvolved
from .projection cimport Curve
from .quadrature cimport Recurrence

cdef void aim_curve(Curve* curve, const Deconvolved* target) noexcept nogil
cdef void plain_curve(Curve* curve, const double* root, int stride) noexcept nogil
cdef void whitened_curve(Curve* curve, const Recurrence* model, const Variance* v) noexcept nogil
