# The logs of the probabilities on each side of a point.
cdef struct Tails:
    double lower, upper

cdef Tails gamma_tails(double shape, double x) noexcept nogil
cdef Tails beta_tails(double a, double b, double x, double rest) noexcept nogil
cdef double enclose_normal(double a, double b, double* moments) noexcept nogil
