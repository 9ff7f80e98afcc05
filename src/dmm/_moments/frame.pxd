from .._base.codes cimport Fault
from .._base.numeric cimport in_units
from .._base.sizes cimport MAX_MOMENTS
from .._family.law cimport Variance
from .._summary.power_sums cimport PowerSums
from .problem cimport Problem

cdef struct Frame:
    # z = (t - origin) / 2**exponent, where t is the sample to the family's power.
    double origin
    int exponent
    double raw[MAX_MOMENTS]
    double noise[MAX_MOMENTS]
    double least, greatest  # of t
    bint of_scales  # whether components differ by scale alone
    double low, high  # the bounds on the atoms, in units of t
    Variance variance  # of z within a component; zero when sigma is unknown
    double narrowest  # the least standard deviation of z that a component can have
    double detail  # the finest scale of z that the sample moments show

cdef Fault standardise(
    const PowerSums* given, Problem problem, Frame* frame
) noexcept nogil


cdef inline double to_frame(const Frame* frame, double t) noexcept nogil:
    return in_units(t, frame.origin, frame.exponent)
