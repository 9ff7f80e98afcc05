from libc.stdint cimport int64_t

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

cdef struct Failure:
    int fault
    int64_t position
    double value

cdef int raise_failure(Failure failure) except -1
