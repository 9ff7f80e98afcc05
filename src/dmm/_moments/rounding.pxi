# First-order bounds on what rounding in the moments does to pivots, sigma and atoms.

from libc.math cimport INFINITY, fabs, isnan, sqrt

from .._base.native cimport MAX_K, MAX_MOMENTS, multiply_by_root

cdef double DOUBLE_ERROR, TOLERATED_ERROR

cdef enum:
    # A pivot counts as known when it is this many times its rounding bound.
    RESOLVED = 16

# Bounds on the error of a fit, in units of sigma. Above the first the solver turns to mpmath;
# above the second, the rounding already in the moments deserves a warning.
DOUBLE_ERROR = 1e-7
TOLERATED_ERROR = 0.02


cdef double square_noise(const double* polynomial, int degree, const double* noise) noexcept nogil:
    """The rounding in E[polynomial(x)**2]."""
    cdef double total = 0
    cdef int a, b
    for a in range(degree + 1):
        for b in range(degree + 1):
            total += fabs(polynomial[a] * polynomial[b]) * noise[a + b]
    return total


cdef double pivot_noise(const Recurrence* rule, int j, const double* noise) noexcept nogil:
    cdef double polynomial[MAX_K + 1]
    orthogonal_polynomial(rule, j, polynomial)
    return square_noise(polynomial, j, noise)


cdef int resolved_rank(const Recurrence* rule, int limit, const double* noise) noexcept nogil:
    """How many leading pivots, up to `limit`, are positive beyond doubt."""
    cdef int j
    limit = min(limit, rule.rank)
    for j in range(1, limit):
        if not rule.pivot[j] > RESOLVED * pivot_noise(rule, j, noise):
            return j
    return limit


cdef double atom_influence(
    const Atoms* atoms, int j, const double* moments, double* polynomial
) noexcept nogil:
    """Atom j moves by the error in E[polynomial] over its weight.

    The polynomial is (x - atom) L(x)**2, where L is the atom's Lagrange polynomial. Returns how
    fast its mean falls as the variance that was deconvolved grows.
    """
    cdef double scale = 1, descent = 0
    cdef int i, r, k = atoms.k
    polynomial[0] = 1
    for r in range(2 * k - 1):
        i = j + 1 + r // 2
        i -= k * (i >= k)
        if i != j:
            scale *= fabs(atoms.x[j] - atoms.x[i])
        multiply_by_root(polynomial, r, atoms.x[i])
    for r in range(2 * k):
        polynomial[r] /= scale
        if r >= 2:
            descent += polynomial[r] * (r * (r - 1) // 2) * moments[r - 2]
    return descent


cdef double atom_noise(
    const Atoms* atoms, const double* moments, const double* noise, double variance_noise
) noexcept nogil:
    """The sum of sqrt(weight) * (error in the atom)."""
    cdef double polynomial[MAX_MOMENTS]
    cdef double error, total = 0
    cdef int j, r
    for j in range(atoms.k):
        error = variance_noise * fabs(atom_influence(atoms, j, moments, polynomial))
        for r in range(2 * atoms.k):
            error += fabs(polynomial[r]) * noise[r]
        total += error / sqrt(atoms.w[j])
    return INFINITY if isnan(total) else total
