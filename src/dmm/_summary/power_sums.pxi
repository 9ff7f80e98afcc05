# Centred power sums of a block, and their merge by the binomial shift.

from libc.math cimport INFINITY, fabs, isfinite, isnan, ldexp
from libc.stdint cimport int64_t

from .._base.numeric cimport clamp, from_units, in_units, range_exponent, square
from .._simd.dispatch cimport BlockSums, scan_loops

cdef enum:
    PROBES = 16


cdef void scale_moments(double* moments, int order, int exponent) noexcept nogil:
    """Turn moments of z into moments of z * 2**exponent."""
    cdef double factor, power = 1
    cdef int r
    if exponent * order > 1000:
        for r in range(1, order + 1):
            moments[r] = ldexp(moments[r], exponent * r)
    elif exponent:
        factor = power_of_two(exponent)
        for r in range(1, order + 1):
            power *= factor
            moments[r] *= power


cdef void shift_moments(double* moments, int order, double shift) noexcept nogil:
    """Turn moments of z into moments of z + shift."""
    cdef int done, r
    if shift != 0:
        for done in range(order):
            for r in range(order, done, -1):
                moments[r] += shift * moments[r - 1]


cdef void reframe(PowerSums* sums, double centre, int exponent) noexcept nogil:
    scale_moments(sums.sums, sums.order, sums.exponent - exponent)
    if centre != sums.centre:
        shift_moments(sums.sums, sums.order, in_units(sums.centre, centre, exponent))
    sums.centre, sums.exponent = centre, exponent


cdef inline bint off_centre(const double* sums, double allowed) noexcept nogil:
    """Whether the mean is more than `allowed` root mean squares from the centre."""
    return not square(sums[1] / sums[0]) <= square(allowed) * (sums[2] / sums[0])


cdef void merge_sums(PowerSums* total, const PowerSums* more) noexcept nogil:
    cdef PowerSums part
    cdef int r, exponent
    cdef double centre, gap, share
    if more.rows == 0:
        return
    if total.rows == 0:
        copy_sums(total, more)
        return
    copy_sums(&part, more)
    total.low, total.high = min(total.low, part.low), max(total.high, part.high)
    exponent = range_exponent(total.low, total.high)
    reframe(total, total.centre, exponent)

    # Moving the centre costs a rounding, so it stays while it is near the joint mean.
    centre = total.centre
    share = part.sums[0] / (total.sums[0] + part.sums[0])
    gap = share * in_units(mean_of(&part), centre, exponent)
    gap += (1 - share) * total.sums[1] / total.sums[0]
    if 64 * square(gap) > (1 - share) * total.sums[2] / total.sums[0]:
        centre = clamp(from_units(gap, centre, exponent), total.low, total.high)
    reframe(total, centre, exponent)
    reframe(&part, centre, exponent)
    for r in range(total.order + 1):
        total.sums[r] += part.sums[r]
    total.rows += part.rows


cdef bint sum_block(
    const void* x, bint single, const double* w, int64_t n, PowerSums* out
) noexcept nogil:
    """Fill `out`, or return False if a value is not finite or a weight not positive.

    A few probes guess the centre and scale, so the block is normally read once. After a bad
    guess it is read again, from cache.
    """
    cdef BlockSums block
    cdef double value, scale, centre = 0, low = INFINITY, high = -INFINITY
    cdef int64_t i, at, probes = min(n, <int64_t>PROBES), stride = max(n // PROBES, <int64_t>1)
    cdef double share = 1.0 / probes
    cdef int exponent, fitting, attempt
    for i in range(probes):
        at = i * stride
        value = (<const float*>x)[at] if single else (<const double*>x)[at]
        centre += value * share
        low, high = min(low, value), max(high, value)
    if not (isfinite(low) and isfinite(high)) or isnan(centre):
        return False
    centre = clamp(centre, low, high)
    exponent = range_exponent(low, high) if low < high else range_exponent(0, fabs(low))

    for attempt in range(3):
        scale = power_of_two(-exponent)
        scan_loops.power_sums(x, single, w, n, out.order, scale, centre * scale, &block)
        if not (isfinite(block.low) and isfinite(block.high) and block.least_weight > 0):
            return False
        fitting = range_exponent(block.low, block.high)
        if block.low < block.high and abs(fitting - exponent) * out.order > 300:
            exponent = fitting
        elif not (isfinite(block.sums[0]) and isfinite(block.sums[2])):
            return False
        elif attempt < 2 and off_centre(block.sums, 0.5):
            centre = from_units(block.sums[1] / block.sums[0], centre, exponent)
            centre = clamp(centre, block.low, block.high)
        else:
            break

    copy_few(out.sums, block.sums, out.order + 1)
    out.rows, out.low, out.high = n, block.low, block.high
    out.centre, out.exponent = centre, exponent
    reframe(out, centre, fitting)
    return True
