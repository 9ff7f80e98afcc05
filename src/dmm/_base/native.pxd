# What later stages see of this one's compiled code.

from libc.stdint cimport int64_t

# From buffers.pxi
cdef object to_array(const double* values, Py_ssize_t n)
cdef int from_sequence(values, double* out, Py_ssize_t room) except -1

# From codes.pxi
cpdef enum Fault:
    NO_FAULT
    NAN_VALUE
    INFINITE_VALUE
    BAD_WEIGHT
    OUTSIDE_SUPPORT
    NO_DATA
    EXTREME_WEIGHTS
    OUT_OF_RANGE
    OUTSIDE_LIMITS
    ALL_CLIPPED
    ONLY_MASSES

# The members of dmm.Doubt that compiled code can raise, under the same names.
# Pickles of Fits hold these numbers, so they never change.
cpdef enum DoubtBit:
    FEW_VALUES = 1
    NO_SOLUTION = 2
    LOST_PRECISION = 4
    UNCERTIFIED = 8
    DOMINATED = 16
    SIGMA_TOO_LARGE = 32
    OUTSIDE_INTERVAL = 64
    NOT_CONVERGED = 128
    COARSE_BINS = 256
    COLLAPSED = 512
    FAR_APART = 1024
    ROUGH = 2048
    STRAYS = 4096
    PILED_UP = 8192
    SPIKE = 16384
    ORDER_BY_DEFAULT = 32768
    UNSEEN = 65536
    COARSE_STEP = 131072
    POOR_FIT = 262144
    # These are no doubts. They go with POOR_FIT, and say which families its message should name.
    OF_POSITIVES = 524288
    OF_PROPORTIONS = 1048576
    OF_COUNTS = 2097152

cdef struct Failure:
    int fault
    int64_t position
    double value

cdef int raise_failure(Failure failure) except -1

# From interrupt.pxi
cdef enum:
    # Work between looks, in about nanoseconds.
    WORK_PER_LOOK = 1 << 24

cdef struct Watch:
    const bint* cancelled  # NULL, or a flag that another thread may set
    int64_t work

cdef int look(Watch* watch) except -1 nogil


cdef inline int spend(Watch* watch, int64_t work) except -1 nogil:
    watch.work += work
    return look(watch) if watch.work > WORK_PER_LOOK else 0


# From sizes.pxi
cdef extern from "sizes.h" nogil:
    enum:
        MAX_K "DMM_MAX_K"
        MAX_ORDER "DMM_MAX_ORDER"
        MAX_MOMENTS "DMM_MAX_MOMENTS"
        MAX_ATOMS "DMM_MAX_ATOMS"
        MAX_PARAMETERS "DMM_MAX_PARAMETERS"
        HESSIAN_ENTRIES "DMM_HESSIAN_ENTRIES"
        MAX_SCORES "DMM_MAX_SCORES"

# From linear_algebra.pxi
cdef double least_squares(
    double* columns, int rows, int count, double* target, double* solution
) noexcept nogil

# From polynomial.pxi
cdef int local_maxima(
    const double* p, int degree, double low, double high, double* peaks
) noexcept nogil


cdef inline double horner(const double* p, int degree, double x) noexcept nogil:
    cdef double value = 0
    cdef int r
    for r in range(degree, -1, -1):
        value = value * x + p[r]
    return value


cdef inline double slope_at(const double* p, int degree, double x) noexcept nogil:
    cdef double value = 0
    cdef int r
    for r in range(degree, 0, -1):
        value = value * x + r * p[r]
    return value


cdef inline void differentiate(const double* p, int degree, double* out) noexcept nogil:
    cdef int r
    for r in range(degree):
        out[r] = (r + 1) * p[r + 1]


cdef inline void multiply_by_root(double* p, int degree, double root) noexcept nogil:
    """p becomes p * (x - root)."""
    cdef int r
    p[degree + 1] = p[degree]
    for r in range(degree, -1, -1):
        p[r] = (p[r - 1] if r else 0) - root * p[r]
