# The sample moments in standard units, which make every fit shift- and scale-equivariant.

cdef struct Frame:
    # z = (t - origin) / 2**exponent, where t is the sample, or its square for SQUARED.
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


cdef void set_variance(Frame* frame, const Settings* settings) noexcept nogil:
    cdef const Family* family = &settings.family
    cdef double sd = settings.sigma, slope = 0, narrowest = settings.sigma
    if family.kind != GAUSSIAN:
        sd = family_sd(family, frame.origin)
        slope = dispersion(family, frame.origin) + family.curvature * frame.origin
        narrowest = min(family_sd(family, frame.least), family_sd(family, frame.greatest))
        if family.kind == COUNT:
            narrowest = max(narrowest, 0.5)
    frame.variance = Variance(
        square(ldexp(sd, -frame.exponent)), ldexp(slope, -frame.exponent), family.curvature
    )
    frame.narrowest = ldexp(narrowest, -frame.exponent)


cdef Fault standardise(
    const PowerSums* given, const Settings* settings, Frame* frame
) noexcept nogil:
    cdef const Family* family = &settings.family
    cdef PowerSums sums = given[0]
    cdef double variance, within = settings.sigma, power = MOMENT_NOISE
    cdef int r, order = 2 * settings.k
    sums.order = needed_order(settings)
    if family.kind == SQUARED and square_sums(&sums):
        return OUT_OF_RANGE
    for r in range(order, -1, -1):
        sums.sums[r] /= sums.sums[0]
    frame.origin = mean_of(&sums)
    reframe(&sums, frame.origin, sums.exponent)

    # The unit is near the spread of the data, or of one component if that is greater.
    variance = sums.sums[2] - square(sums.sums[1])
    frame.exponent = sums.exponent + (ilogb(variance) // 2 if variance > 0 else 0)
    if family.kind != GAUSSIAN:
        within = family_sd(family, frame.origin)
        if not isfinite(within) or (family.kind != COUNT and not frame.origin > 1e-290):
            return OUT_OF_RANGE
    if within > 0:
        frame.exponent = max(frame.exponent, ilogb(within))
    reframe(&sums, frame.origin, frame.exponent)
    memcpy(frame.raw, sums.sums, (order + 1) * sizeof(double))
    moment_noise(frame.raw, order, frame.noise)
    if family.kind == SQUARED:
        # These moments were taken about zero, and carry the rounding of that.
        for r in range(order + 1):
            frame.noise[r] += power
            power *= ldexp(frame.origin, -frame.exponent)

    frame.least, frame.greatest = sums.low, sums.high
    frame.low = settings.low if settings.bounded else sums.low
    frame.high = settings.high if settings.bounded else sums.high
    frame.of_scales = family.kind == GAMMA or family.kind == SQUARED
    if frame.of_scales:
        # A scale of zero has no density, and moments cannot tell one this small from it.
        if frame.low == 0 or not settings.bounded:
            frame.low = max(frame.low, 1e-12 * min(frame.origin, frame.high))
    set_variance(frame, settings)
    return NO_FAULT


cdef inline double to_frame(const Frame* frame, double t) noexcept nogil:
    return in_units(t, frame.origin, frame.exponent)
