# Components far apart spoil a moment fit even in exact arithmetic: the sampling noise of one,
# magnified by the distance, moves the atoms of the others.

from libc.math cimport fabs, log, sqrt
from libc.string cimport memcpy

from .._base.native cimport MAX_K, MAX_MOMENTS, differentiate, horner, multiply_by_root, slope_at
from .._base.numeric cimport square
from .._family.native cimport Variance, family_coupling

# In standard deviations: the distance that counts as far, the error that deserves a warning in an
# atom of full weight, and the error at which an atom of any weight is mere noise.
cdef double FAR = 20, TOLERATED_LEAK = 0.06, MERE_NOISE = 2
cdef double LIGHT = 0.02


cdef inline double variance_at(const Variance* variance, double z) noexcept nogil:
    return max(family_coupling(variance, z, 1), 0.0)


cdef bint far_apart(const Frame* frame, const Atoms* atoms, int a, int b) noexcept nogil:
    cdef double first = variance_at(&frame.variance, atoms.x[a])
    cdef double second = variance_at(&frame.variance, atoms.x[b])
    cdef double gap = fabs(atoms.x[a] - atoms.x[b])
    if frame.of_scales:
        # A wide component covers a narrow one. Spare atoms drift to zero, so light ones are let be.
        return min(atoms.w[a], atoms.w[b]) > 0.1 and gap > FAR * sqrt(min(first, second))
    return gap > FAR * sqrt(max(first, second))


cdef bint has_far_pair(const Frame* frame, const Atoms* atoms) noexcept nogil:
    """Spare atoms in the tails of an overfitted sigma do not count: they are light, and near."""
    cdef int a, b
    for b in range(atoms.k):
        for a in range(b):
            if far_apart(frame, atoms, a, b) and (
                min(atoms.w[a], atoms.w[b]) > LIGHT or atoms.x[b] - atoms.x[a] > FAR * frame.detail
            ):
                return True
    return False


cdef double estimate_variance(
    const double* p, int degree, double z, double variance
) noexcept nogil:
    """The variance under N(z, variance) of the unbiased estimate of p(z), less its linear part."""
    cdef double derivative[MAX_MOMENTS]
    cdef double total = 0, factor = 1
    cdef int r
    memcpy(derivative, p, (degree + 1) * sizeof(double))
    for r in range(1, degree + 1):
        differentiate(derivative, degree + 1 - r, derivative)
        factor *= variance / r
        if r > 1:
            total += factor * square(horner(derivative, degree - r, z))
    return total


cdef bint noise_leaks(
    const Frame* frame, const Atoms* atoms, const Deconvolved* target, bint free_sigma, double n
) noexcept nogil:
    """Whether far components alone give some atom a standard error that matters."""
    cdef const Variance* variance = &frame.variance
    cdef double influence[MAX_MOMENTS]
    cdef double orthogonal[MAX_K + 1]
    cdef double descent, leak
    cdef int i, j, a, b, k = atoms.k
    # Evenly spread components are all somewhat noisy, which is the method's usual price.
    cdef double tolerated = TOLERATED_LEAK
    if atoms.x[k - 1] - atoms.x[0] < FAR * frame.detail:
        tolerated *= 3
    orthogonal[0] = 1
    for j in range(k):
        multiply_by_root(orthogonal, j, atoms.x[j])
    for j in range(k):
        descent = atom_influence(atoms, j, target.moments, influence)
        influence[2 * k] = 0
        if free_sigma:
            descent /= pivot_descent(orthogonal, k, target.moments)
            for a in range(k + 1):
                for b in range(k + 1):
                    influence[a + b] -= descent * orthogonal[a] * orthogonal[b]
        leak = 0
        for i in range(k):
            if far_apart(frame, atoms, i, j):
                leak += atoms.w[i] * estimate_variance(
                    influence, 2 * k, atoms.x[i], variance_at(variance, atoms.x[i])
                )
        leak /= n * atoms.w[j] * max(variance_at(variance, atoms.x[j]), square(frame.narrowest))
        if leak > min(square(tolerated), atoms.w[j] * square(MERE_NOISE)):
            return True
    return False


cdef bint hides_clusters(const Frame* frame, const Atoms* given, int k, double n) noexcept nogil:
    """Whether an atom is to spare, yet noise would hide it if a heavy one were really two.

    With P vanishing at the heavy atoms, a split by +-d adds weight * (d * P')**2 to E[P**2].
    """
    cdef Atoms atoms = given[0]
    cdef double p[MAX_K + 1]
    cdef double squared[MAX_MOMENTS]
    cdef double noise = 0, width
    cdef int j
    for j in range(atoms.k - 1, -1, -1):
        if atoms.w[j] < LIGHT:
            remove_atom(&atoms, j)
    if atoms.k >= k:
        return False
    p[0], squared[0] = 1, 1
    for j in range(atoms.k):
        multiply_by_root(p, j, atoms.x[j])
        multiply_by_root(squared, 2 * j, atoms.x[j])
        multiply_by_root(squared, 2 * j + 1, atoms.x[j])
    for j in range(atoms.k):
        width = variance_at(&frame.variance, atoms.x[j])
        noise += atoms.w[j] * estimate_variance(squared, 2 * atoms.k, atoms.x[j], width) / n
    for j in range(atoms.k):
        width = max(variance_at(&frame.variance, atoms.x[j]), square(frame.narrowest))
        if 2 * sqrt(noise) > atoms.w[j] * width * square(slope_at(p, atoms.k, atoms.x[j])):
            return True
    return False


cdef int misses_detail(const Frame* frame, const Atoms* atoms, int k, double n) except -1 nogil:
    """Whether the clusters of a projected fit are much wider or narrower than the data's."""
    cdef Recurrence sample, model
    cdef int j
    chebyshev(frame.raw, 2 * k - 2, &sample)
    mixture_recurrence(atoms, &frame.variance, k - 1, &model)
    for j in range(1, min(sample.rank, model.rank)):
        if fabs(log(sample.beta[j] / model.beta[j])) > 0.2 + 6 * j / sqrt(n):
            return True
    return False
