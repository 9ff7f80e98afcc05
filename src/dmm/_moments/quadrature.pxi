# Algorithm 1: moments -> three-term recurrence (Chebyshev) -> atoms and weights (Golub-Welsch).

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.native cimport MAX_ATOMS, MAX_K, MAX_MOMENTS
from .._base.numeric cimport dot, square
from .._family.native cimport Variance, family_coupling, family_diagonal

cdef struct Atoms:
    int k
    double x[MAX_ATOMS]
    double w[MAX_ATOMS]

cdef struct Recurrence:
    # The monic orthogonal polynomials obey P[j+1] = (x - alpha[j]) P[j] - beta[j] P[j-1], and
    # pivot[j] = E[P[j]**2] is the j-th pivot of the Hankel matrix.
    int rank  # leading pivots that are positive; the next one is stored too, if there is one
    double alpha[MAX_MOMENTS]
    double beta[MAX_MOMENTS]
    double pivot[MAX_MOMENTS]


cdef inline void set_single_atom(Atoms* atoms, double x) noexcept nogil:
    atoms.k, atoms.x[0], atoms.w[0] = 1, x, 1


cdef inline void chebyshev_inline(
    const double* moments, int order, Recurrence* out
) noexcept nogil:
    cdef double first[MAX_MOMENTS]
    cdef double second[MAX_MOMENTS]
    # current[r] = E[x**r P[j](x)]
    cdef double* current = first
    cdef double* previous = second
    cdef double here, above, ratio, last_ratio = 0
    cdef int j, r
    for r in range(order + 1):
        current[r], previous[r] = moments[r], 0
    out.rank = 0
    for j in range(order // 2 + 1):
        out.pivot[j] = current[j]
        out.beta[j] = current[j] / out.pivot[j - 1] if j else 0
        if not 0 < current[j] < INFINITY:
            return
        out.rank = j + 1
        if 2 * j == order:
            return
        ratio = current[j + 1] / current[j]
        out.alpha[j], last_ratio = ratio - last_ratio, ratio
        above = current[j + 1]  # keeps the loop scalar, as in `deconvolve`
        for r in range(j + 1, order - j):
            here, above = above, current[r + 1]
            previous[r] = above - out.alpha[j] * here - out.beta[j] * previous[r]
        current, previous = previous, current


cdef void chebyshev(const double* moments, int order, Recurrence* out) noexcept nogil:
    chebyshev_inline(moments, order, out)


cdef void orthogonal_polynomial(const Recurrence* rule, int degree, double* out) noexcept nogil:
    """The coefficients of P[degree], lowest first."""
    cdef double previous[MAX_K + 1]
    cdef double own
    cdef int i, j
    out[0], previous[0] = 1, 0
    for j in range(degree):
        out[j + 1], previous[j + 1] = 1, 0
        for i in range(j, -1, -1):
            own = out[i]
            out[i] = (out[i - 1] if i else 0) - rule.alpha[j] * own - rule.beta[j] * previous[i]
            previous[i] = own


cdef void sort_atoms(Atoms* atoms) noexcept nogil:
    cdef int i, j
    for i in range(1, atoms.k):
        j = i
        while j and atoms.x[j - 1] > atoms.x[j]:
            atoms.x[j - 1], atoms.x[j] = atoms.x[j], atoms.x[j - 1]
            atoms.w[j - 1], atoms.w[j] = atoms.w[j], atoms.w[j - 1]
            j -= 1


cdef void remove_atom(Atoms* atoms, int at) noexcept nogil:
    cdef int i
    atoms.k -= 1
    for i in range(at, atoms.k):
        atoms.x[i], atoms.w[i] = atoms.x[i + 1], atoms.w[i + 1]


cdef void join_atoms(Atoms* atoms, int left) noexcept nogil:
    """Replace atoms `left` and `left + 1` by one at their centre of mass."""
    atoms.w[left] += atoms.w[left + 1]
    atoms.x[left] += (atoms.x[left + 1] - atoms.x[left]) * (atoms.w[left + 1] / atoms.w[left])
    remove_atom(atoms, left + 1)


cdef void gauss_rule(const Recurrence* rule, int k, Atoms* out) noexcept nogil:
    """Diagonalise the k by k Jacobi matrix by implicit QR steps with Wilkinson's shift."""
    cdef double off[MAX_K + 1]
    cdef double* diagonal = out.x
    cdef double* first_row = out.w
    cdef double half_gap, lead, bulge, norm, c, s, mixed, shift
    cdef int i, start, last = k - 1, sweeps = 0
    out.k = k
    for i in range(k):
        diagonal[i], first_row[i] = rule.alpha[i], i == 0
        off[i] = sqrt(rule.beta[i + 1]) if i < last else 0
    while last > 0 and sweeps < 40 * k:
        start = last
        while start and fabs(off[start - 1]) > 0.5 * DBL_EPSILON * (
            fabs(diagonal[start - 1]) + fabs(diagonal[start])
        ):
            start -= 1
        if start == last:
            last -= 1
            continue
        sweeps += 1
        half_gap = 0.5 * (diagonal[last - 1] - diagonal[last])
        norm = copysign(sqrt(square(half_gap) + square(off[last - 1])), half_gap)
        lead = diagonal[start] - diagonal[last] + square(off[last - 1]) / (half_gap + norm)
        bulge = off[start]
        for i in range(start, last):
            norm = sqrt(square(lead) + square(bulge))
            c = lead / norm if norm else 1
            s = bulge / norm if norm else 0
            if i > start:
                off[i - 1] = norm
            mixed = s * (diagonal[i + 1] - diagonal[i]) + 2 * c * off[i]
            shift = s * mixed
            diagonal[i] += shift
            diagonal[i + 1] -= shift
            off[i] = c * mixed - off[i]
            lead, bulge = off[i], s * off[i + 1]
            if i + 1 < last:
                off[i + 1] *= c
            first_row[i], first_row[i + 1] = (
                c * first_row[i] + s * first_row[i + 1], c * first_row[i + 1] - s * first_row[i]
            )
    for i in range(k):
        out.w[i] = square(first_row[i])
    sort_atoms(out)


cdef void lanczos(
    const Atoms* atoms, const Variance* variance, int degree, double* current, double* previous,
    double* links, Recurrence* out,
) noexcept nogil:
    cdef double value, link = 0
    cdef int i, j, level, at, k = atoms.k
    for level in range(degree + 1):
        for i in range(k):
            at = level * k + i
            current[at], previous[at] = 0 if level else sqrt(atoms.w[i]), 0
            links[at] = sqrt(max(family_coupling(variance, atoms.x[i], level), 0.0))
    out.rank, out.beta[0] = 1, 0
    for j in range(degree):
        for level in range(j + 2):
            for i in range(k):
                at = level * k + i
                value = family_diagonal(variance, atoms.x[i], level) * current[at]
                if level:
                    value += links[at] * current[at - k]
                if level < j:
                    value += links[at + k] * current[at + k]
                previous[at] = value - link * previous[at]
        out.alpha[j] = dot(previous, current, (j + 1) * k)
        for at in range((j + 1) * k):
            previous[at] -= out.alpha[j] * current[at]
        out.beta[j + 1] = dot(previous, previous, (j + 2) * k)
        if not 1e-26 < out.beta[j + 1] < INFINITY:
            return
        out.rank, link = j + 2, sqrt(out.beta[j + 1])
        for at in range((j + 2) * k):
            previous[at] /= link
        current, previous = previous, current


cdef int mixture_recurrence(
    const Atoms* atoms, const Variance* variance, int degree, Recurrence* out
) except -1 nogil:
    """The recurrence of a mixture up to `degree`, without going through its moments.

    This is Lanczos on the components' own Jacobi matrices side by side. Pivots are not set.
    """
    cdef int size = atoms.k * (degree + 1)
    cdef double* room = <double*>allocate(3 * size * sizeof(double))
    lanczos(atoms, variance, degree, room, room + size, room + 2 * size, out)
    free(room)
    return 0
