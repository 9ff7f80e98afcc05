from .._family.law cimport Law
from .._summary.sample cimport SAMPLE_SIZE
from .._summary.scan cimport Digest

cdef struct Witnesses:
    # Ascending values of equal weight, which stand for the data.
    int size
    bint faithful  # all the data or its quantiles, and not a draw
    double x[SAMPLE_SIZE]

cdef void call_witnesses(const Digest* digest, Law law, Witnesses* out) noexcept nogil
