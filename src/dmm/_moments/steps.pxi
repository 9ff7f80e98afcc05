# The steps of the method one at a time, for dmm.moments.

from libc.math cimport INFINITY

from .._base.native cimport MAX_MOMENTS, MAX_ORDER, from_sequence, to_array
from .._base.numeric cimport clamp
from .._family.native cimport Variance


def hermite(moments, double variance):
    cdef double given[MAX_ORDER + 1]
    cdef double out[MAX_ORDER + 1]
    cdef Variance constant = Variance(variance, 0, 0)
    cdef int n = from_sequence(moments, given, MAX_ORDER + 1)
    deconvolve(given, n - 1, &constant, out)
    return to_array(out, n)


def recurrence(moments):
    """The alphas and betas of the orthogonal polynomials, as far as rounding leaves them known."""
    cdef Deconvolved given
    cdef int rank, order = read_moments(moments, &given)
    rank = resolved_rank(&given.rule, order // 2 + 1, given.noise)
    rank = min(rank, (order + 1) // 2)
    return to_array(given.rule.alpha, rank), to_array(given.rule.beta, rank)


cdef int read_moments(moments, Deconvolved* out) except -1:
    """Returns the highest order."""
    cdef int order = from_sequence(moments, out.moments, MAX_MOMENTS) - 1
    if order < 1:
        raise ValueError("expected at least two moments")
    moment_noise(out.moments, order, out.noise)
    chebyshev(out.moments, order, &out.rule)
    return order


def quadrature(moments):
    """Atoms and weights, or None where doubles cannot be trusted with these moments."""
    cdef Deconvolved given
    cdef Atoms atoms
    cdef int order = read_moments(moments, &given), k = (order + 1) // 2, j
    cdef double gap = INFINITY
    if resolved_rank(&given.rule, order // 2 + 1, given.noise) <= order // 2:
        return None
    gauss_rule(&given.rule, k, &atoms)
    for j in range(1, k):
        gap = min(gap, atoms.x[j] - atoms.x[j - 1])
    if not atom_noise(&atoms, given.moments, given.noise, 0) <= 1e-11 * gap:
        return None
    return to_array(atoms.x, k), to_array(atoms.w, k)


def lindsay(moments):
    """Deconvolved moments and the variance, or None where doubles cannot be trusted."""
    cdef Deconvolved given, root
    cdef int k = read_moments(moments, &given) // 2
    if resolved_rank(&given.rule, k + 1, given.noise) <= k:
        return None
    lindsay_root(given.moments, given.noise, k, &root)
    if resolved_rank(&root.rule, k, root.noise) < k or (
        not root.variance_noise <= 1e-10 * root.variance
    ):
        return None
    return to_array(root.moments, 2 * k + 1), root.variance


def project(const double[:, :] rows, double start):
    """Atoms in [-1, 1] and weights that bring the mean of the polynomials `rows` nearest zero.

    Also returns whether that is certified, and whether it is zero to within rounding.
    """
    cdef Curve curve
    cdef Atoms atoms
    cdef bint certified
    cdef int j, r
    if not 1 <= rows.shape[0] == rows.shape[1] - 1 < MAX_MOMENTS:
        raise ValueError("expected r polynomials of degree r")
    curve.order, curve.low, curve.high, curve.noise = rows.shape[0], -1, 1, 0
    for j in range(curve.order):
        for r in range(curve.order + 1):
            curve.rows[j][r] = rows[j, r]
    set_single_atom(&atoms, clamp(start, -1, 1))
    with nogil:
        certified = project_curve(&curve, &atoms)
    return (
        to_array(atoms.x, atoms.k), to_array(atoms.w, atoms.k), certified,
        curve_distance(&curve, &atoms) <= 4 * rounding_floor(&curve, &atoms),
    )
