# Components far apart spoil a moment fit even in exact arithmetic: the sampling noise of one,
# magnified by the distance, moves the atoms of the others.

# In standard deviations: the gap that counts as far, and the error that deserves a warning.
cdef double FAR = 20, TOLERATED_LEAK = 0.06


cdef inline double variance_at(const Variance* variance, double z) noexcept nogil:
    return max(family_coupling(variance, z, 1), 0.0)


cdef inline bint far_apart(const Variance* variance, double a, double b) noexcept nogil:
    return square(a - b) > square(FAR) * max(variance_at(variance, a), variance_at(variance, b))


cdef bint has_far_gap(const Frame* frame, const Atoms* atoms) noexcept nogil:
    """Also requires that the gap dwarfs the data's detail, unlike those of an overfitted sigma."""
    cdef int j
    for j in range(1, atoms.k):
        if far_apart(&frame.variance, atoms.x[j - 1], atoms.x[j]) and (
            atoms.x[j] - atoms.x[j - 1] > FAR * frame.detail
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
            if far_apart(variance, atoms.x[i], atoms.x[j]):
                leak += atoms.w[i] * estimate_variance(
                    influence, 2 * k, atoms.x[i], variance_at(variance, atoms.x[i])
                )
        if leak > n * atoms.w[j] * square(TOLERATED_LEAK) * max(
            variance_at(variance, atoms.x[j]), square(frame.narrowest)
        ):
            return True
    return False


cdef bint misses_detail(const Frame* frame, const Atoms* atoms, int k, double n) noexcept nogil:
    """Whether the clusters of a projected fit are much wider or narrower than the data's."""
    cdef Recurrence sample, model
    cdef int j
    chebyshev(frame.raw, 2 * k - 2, &sample)
    mixture_recurrence(atoms, &frame.variance, k - 1, &model)
    for j in range(1, min(sample.rank, model.rank)):
        if fabs(log(sample.beta[j] / model.beta[j])) > 0.2 + 6 * j / sqrt(n):
            return True
    return False
