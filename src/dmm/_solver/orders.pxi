# Which order is best by BIC (Schwarz 1978), and whether it had a contest.

from libc.math cimport INFINITY, M_LN2, isnan, log
from libc.stdint cimport int64_t

from ._base.native cimport COLLAPSED, ORDER_BY_DEFAULT
from ._family.native cimport SHAPE
from ._moments.native cimport Fit, Problem
from ._recording.native cimport ON_GRID, Cells, Recording, extent, local_spacing

# A difference of scores that is very strong evidence (Kass and Raftery 1995).
cdef double DECISIVE = 10


cdef int count_shaped(Problem problem, int k, int point_masses) noexcept nogil:
    """The components that have a spread. Counts with a fixed mean of 0 have none."""
    if problem.law.discrete and problem.n_fixed and problem.fixed[0] == 0:
        return k - 1
    return k - point_masses


cdef int count_parameters(Problem problem, int k, int point_masses) noexcept nogil:
    cdef int shaped = count_shaped(problem, k, point_masses)
    cdef int scales = problem.finds_scale * (1 if problem.equal_variance else shaped)
    cdef int shapes = shaped * (problem.law.n_parameters > SHAPE)
    return 2 * k - 1 - problem.n_fixed - problem.n_masses + scales + shapes + problem.outliers


cdef inline double score_of(
    double loglik, int parameters, int surcharged, double n, double size
) noexcept nogil:
    """BIC, with the small-sample factor of Hurvich and Tsai (1989) on some parameters."""
    cdef double surcharge = size / max(size - surcharged - 1, 0.5) - 1
    return (parameters + surcharged * max(surcharge, 0.0)) * log(n) - 2 * loglik


cdef double saturated_score(const Recording* recording, double n) noexcept nogil:
    """That of a component for every value, each as wide as its cell or well inside its gap."""
    cdef const Cells* cells = &recording.cells
    cdef double width, loglik = -cells.total * recording.exponent * M_LN2
    cdef int64_t i
    for i in range(cells.n):
        width = extent(&cells.at[i]) or MASS_GAPS * local_spacing(cells, cells.at[i].t)
        loglik += cells.at[i].count * log(cells.at[i].count / cells.total / width)
    return score_of(loglik * n / cells.total, cells.n - 1, cells.n - 1, n, cells.total)


cdef double score_order(Refiner refiner, Problem problem, int k, Fit* fit) noexcept nogil:
    """Returns the score that the order would have had if collapsing were allowed."""
    cdef const Standing* standing = &refiner.standings[k]
    cdef int parameters = fit.record.n_parameters, surcharged = parameters
    cdef double n = fit.record.n, size = refiner.recording.cells.total
    cdef double loglik = standing.loglik if standing.wanted else fit.record.log_likelihood
    if problem.law.can_collapse and not problem.equal_variance:
        # The penalty on narrowness already keeps separate scales in check.
        surcharged -= k - standing.point_masses
    fit.bic = fit.score = INFINITY
    if fit.fault:
        return INFINITY
    if isnan(loglik):
        # On a grid, a component for each value only retraces it, and is no rival.
        if refiner.recording.rounding >= ON_GRID:
            return INFINITY
        return saturated_score(&refiner.recording, n)
    if not fit.record.doubts & COLLAPSED:
        fit.bic = parameters * log(n) - 2 * fit.record.log_likelihood
    if standing.retraces_grid:
        return INFINITY
    if not fit.record.doubts & COLLAPSED:
        fit.score = score_of(loglik, parameters, surcharged, n, size)
    return score_of(max(loglik, standing.collapsed_loglik), parameters, surcharged, n, size)


cdef int rank_orders(Refiner refiner, Problem problem, int first, Fit* fits) noexcept nogil:
    """Score fits[k - 1] for each order from `first`, and return the index of the best."""
    cdef double unhindered = INFINITY
    cdef int i, best = first - 1, last = -1
    for i in range(first - 1, problem.k):
        unhindered = min(unhindered, score_order(refiner, problem, i + 1, &fits[i]))
        if fits[i].score < INFINITY:
            last = i
        if fits[i].score < fits[best].score:
            best = i
    if last >= 0 and (unhindered < fits[best].score - DECISIVE or best == last < problem.k - 1):
        fits[best].record.doubts |= ORDER_BY_DEFAULT
    return best
