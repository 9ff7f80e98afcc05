# The sample moments in standard units, which make every fit shift- and scale-equivariant.

from libc.math cimport ilogb, isfinite, ldexp

from .._base.native cimport NO_FAULT, OUT_OF_RANGE, Fault
from .._base.numeric cimport in_units, square
from .._family.native cimport MomentLaw, Variance
from .._summary.native cimport PowerSums, copy_few, copy_sums, mean_of, reframe


cdef inline double to_frame(const Frame* frame, double t) noexcept nogil:
    return in_units(t, frame.origin, frame.exponent)


cdef Fault square_sums(PowerSums* sums) noexcept nogil:
    """Turn power sums of x into those of x**2."""
    cdef double near = max(max(sums.low, -sums.high), 0.0), far = max(-sums.low, sums.high)
    cdef int r
    if not 1e-140 < far < 1e140:
        return OUT_OF_RANGE
    reframe(sums, 0, ilogb(far))
    sums.order //= 2
    for r in range(sums.order + 1):
        sums.sums[r] = sums.sums[2 * r]
    sums.exponent *= 2
    sums.low, sums.high = square(near), square(far)
    return NO_FAULT


cdef void set_variance(Frame* frame, Problem problem, MomentLaw law) noexcept nogil:
    cdef double sd = law.sd(frame.origin, problem.sigma)
    cdef double slope = law.dispersion(frame.origin) + law.quadratic * frame.origin
    cdef double narrowest = min(
        law.sd(frame.least, problem.sigma), law.sd(frame.greatest, problem.sigma)
    )
    if law.discrete:
        narrowest = max(narrowest, 0.5)
    frame.variance = Variance(
        square(ldexp(sd, -frame.exponent)), ldexp(slope, -frame.exponent), law.quadratic
    )
    frame.narrowest = ldexp(narrowest, -frame.exponent)


cdef Fault standardise(
    const PowerSums* given, Problem problem, Frame* frame
) noexcept nogil:
    cdef PowerSums sums
    cdef double variance, within, power = MOMENT_NOISE
    cdef int r, order = 2 * problem.k
    copy_sums(&sums, given)
    sums.order = 2 * problem.k * problem.power
    if problem.law.symmetric and square_sums(&sums):
        return OUT_OF_RANGE
    for r in range(order, -1, -1):
        sums.sums[r] /= sums.sums[0]
    frame.origin = mean_of(&sums)
    reframe(&sums, frame.origin, sums.exponent)

    # The unit is near the spread of the data, or of one component if that is greater.
    variance = sums.sums[2] - square(sums.sums[1])
    frame.exponent = sums.exponent + (ilogb(variance) // 2 if variance > 0 else 0)
    within = problem.moment_law.sd(frame.origin, problem.sigma)
    if not isfinite(within) or (problem.moment_law.of_scales and not frame.origin > 1e-290):
        return OUT_OF_RANGE
    if within > 0:
        frame.exponent = max(frame.exponent, ilogb(within))
    reframe(&sums, frame.origin, frame.exponent)
    copy_few(frame.raw, sums.sums, order + 1)
    moment_noise(frame.raw, order, frame.noise)
    if problem.law.symmetric:
        # These moments were taken about zero, and carry the rounding of that.
        for r in range(order + 1):
            frame.noise[r] += power
            power *= ldexp(frame.origin, -frame.exponent)

    frame.least, frame.greatest = sums.low, sums.high
    frame.low = problem.low if problem.bounded else sums.low
    frame.high = problem.high if problem.bounded else sums.high
    frame.of_scales = problem.moment_law.of_scales
    if frame.of_scales:
        # A scale of zero has no density, and moments cannot tell one this small from it.
        if frame.low == 0 or not problem.bounded:
            frame.low = max(frame.low, 1e-12 * min(frame.origin, frame.high))
    set_variance(frame, problem, problem.moment_law)
    return NO_FAULT
