# Which order is best, and whether it had a contest.

from libc.math cimport INFINITY, isnan, log
from libc.stdint cimport int64_t

from .._base.native cimport COLLAPSED, ORDER_BY_DEFAULT
from .._moments.native cimport Fit, Problem

# A difference of scores that is very strong evidence.
cdef double DECISIVE = 10


cdef int count_parameters(Problem problem, int k, int point_masses) noexcept nogil:
    cdef int sigmas = problem.finds_sigma if problem.equal_variance else k - point_masses
    return 2 * k - 1 - problem.n_fixed + sigmas + problem.outliers


cdef inline double score_of(
    double merit, int parameters, int surcharged, double n, double size
) noexcept nogil:
    """BIC, with a surcharge on some parameters that grows as they use up a sample of this size."""
    cdef double surcharge = size / max(size - surcharged - 1, 0.5) - 1
    return (parameters + surcharged * max(surcharge, 0.0)) * log(n) - 2 * merit


cdef double saturated_score(const Tally* tally, double n) noexcept nogil:
    """That of a component for every value, each as wide as its cell or well inside its gap."""
    cdef const Cells* cells = &tally.cells
    cdef double width, merit = -cells.total * tally.exponent * log(2)
    cdef int64_t i
    for i in range(cells.n):
        width = extent(&cells.at[i]) or 0.1 * local_spacing(cells, cells.at[i].t)
        merit += cells.at[i].count * log(cells.at[i].count / cells.total / width)
    return score_of(merit * n / cells.total, cells.n - 1, cells.n - 1, n, cells.total)


cdef double score_order(Refiner refiner, Problem problem, int k, Fit* fit) noexcept nogil:
    """Returns the score that the order would have had if collapsing were allowed."""
    cdef const Standing* standing = &refiner.standings[k]
    cdef int parameters = count_parameters(problem, k, standing.point_masses)
    # The penalty on needles already keeps separate sigmas in check.
    cdef int surcharged = parameters - (0 if problem.equal_variance else k - standing.point_masses)
    cdef double n = fit.record.n, size = refiner.tally.cells.total
    cdef double merit = standing.merit if standing.wanted else fit.record.log_likelihood
    fit.bic = fit.score = INFINITY
    if fit.fault:
        return INFINITY
    if isnan(merit):
        # On a grid, a component for each value is a comb, and no rival.
        return INFINITY if refiner.tally.rounding >= ON_GRID else saturated_score(&refiner.tally, n)
    if not fit.record.doubts & COLLAPSED:
        fit.bic = parameters * log(n) - 2 * fit.record.log_likelihood
    if standing.is_comb:
        return INFINITY
    if not fit.record.doubts & COLLAPSED:
        fit.score = score_of(merit, parameters, surcharged, n, size)
    return score_of(max(merit, standing.collapsed), parameters, surcharged, n, size)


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
