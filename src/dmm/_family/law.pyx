# Component families whose variance is a quadratic in the mean.

cpdef enum Kind:
    GAUSSIAN
    # Variance mu + curvature * mu**2: Poisson, binomial (curvature < 0), negative binomial (> 0).
    COUNT
    # Variance curvature * mu**2.
    GAMMA
    # The square of a centred Gaussian, which is a gamma variable of curvature 2.
    SQUARED

cdef struct Family:
    Kind kind
    double curvature
    double mean_per_atom  # a binomial's trials, else 1

# V(z) = constant + linear * z + quadratic * z**2
cdef struct Variance:
    double constant, linear, quadratic


cdef inline double greatest_mean(const Family* family) noexcept nogil:
    return family.mean_per_atom if family.curvature < 0 else INFINITY


cdef inline double dispersion(const Family* family, double mean) noexcept nogil:
    """V(mean) / mean, for all kinds but the Gaussian."""
    if family.curvature < 0:
        return max(1 - mean / family.mean_per_atom, 0.0)
    return (family.kind == COUNT) + family.curvature * mean


cdef inline double family_sd(const Family* family, double mean) noexcept nogil:
    return sqrt(mean) * sqrt(dispersion(family, mean))


cdef inline double log_ratio(double a, double b) noexcept nogil:
    return log1p((a - b) / b) if fabs(a - b) < 0.5 * b else log(a) - log(b)


cdef double natural_gap(const Family* family, double a, double b) noexcept nogil:
    """The natural parameter at mean a, less that at mean b."""
    if family.kind != COUNT:
        return (1 / b - 1 / a) / family.curvature
    return log_ratio(a, b) - log_ratio(dispersion(family, a), dispersion(family, b))


cdef double divergence(const Family* family, double a, double b) noexcept nogil:
    """The Kullback-Leibler divergence from the member of mean a to that of mean b."""
    cdef double own, spread
    if a == b:
        return 0
    if family.kind != COUNT:
        return ((a - b) / b - log_ratio(a, b)) / family.curvature
    own = a * log_ratio(a, b) if a > 0 else 0
    if family.curvature == 0:
        return own - (a - b)
    spread = dispersion(family, a)
    if spread == 0:
        return own
    return own - spread / family.curvature * log_ratio(spread, dispersion(family, b))


cdef double log_density_at(const Family* family, double x, double mean) noexcept nogil:
    """For SQUARED, x is the square, and the density is that of its root."""
    cdef double size, odds
    if family.kind == SQUARED:
        return -0.5 * (log(2 * M_PI * mean) + x / mean)
    if family.curvature == 0:
        return x * log(mean) - mean - lgamma(x + 1)
    size = family.mean_per_atom if family.curvature < 0 else 1 / family.curvature
    if family.kind == GAMMA:
        odds = size * log(size / mean) - size * x / mean - lgamma(size)
        return odds if size == 1 else odds + (size - 1) * log(x)
    odds = x * log(mean / size / dispersion(family, mean)) - lgamma(x + 1)
    if family.curvature < 0:
        return odds + size * log1p(-mean / size) + lgamma(size + 1) - lgamma(size - x + 1)
    return odds - size * log1p(mean / size) + lgamma(size + x) - lgamma(size)


# The polynomials orthogonal under the member of mean mu obey
#     Q[j+1] = (x - diagonal(j)) Q[j] - coupling(j) Q[j-1],
# and at mu = 0 their expectation under any other mean t is t**j * gain(1) * ... * gain(j).

cdef inline double family_diagonal(const Variance* v, double mu, int j) noexcept nogil:
    return mu + j * (v.linear + 2 * v.quadratic * mu)


cdef inline double family_gain(const Variance* v, int j) noexcept nogil:
    return 1 + (j - 1) * v.quadratic


cdef inline double family_coupling(const Variance* v, double mu, int j) noexcept nogil:
    return j * family_gain(v, j) * (v.constant + mu * (v.linear + mu * v.quadratic))
