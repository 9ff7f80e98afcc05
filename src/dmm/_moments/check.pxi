# Signs, in a few of the values, that the data is not the mixture which its moments describe.

from libc.math cimport exp, fabs, log, sqrt

from .._base.native cimport (
    DOMINATED, FAR_APART, FEW_VALUES, LOST_PRECISION, NO_SOLUTION, OUTSIDE_INTERVAL, PILED_UP,
    ROUGH, SIGMA_TOO_LARGE, STRAYS,
)
from .._base.numeric cimport clamp, square
from .._family.native cimport Law
from .._summary.native cimport Digest, effective_size

cdef enum:
    # After these, any further finding would be a symptom of the same cause.
    EXPLAINED = FEW_VALUES | OUTSIDE_INTERVAL | SIGMA_TOO_LARGE | DOMINATED | LOST_PRECISION
    # The messages of these already send the user to refine=True.
    REFINE_NAMED = NO_SOLUTION | FAR_APART
    FEWEST_WITNESSES = 8
    SMALLEST_PILE = 4


cdef inline double raised(Law law, double x) noexcept nogil:
    return square(x) if law.power == 2 else x


cdef double density(Law law, const Fit* fit, double x) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(fit.k):
        total += fit.weights[j] * exp(law.log_density(raised(law, x), fit.atoms[j], fit.sigmas[j]))
    return total


cdef bint is_piled(
    const Witnesses* witnesses, int side, const Digest* digest, Law law, const Fit* fit
) noexcept nogil:
    """Whether far more values equal the least (side 1) or greatest (-1) than the fit expects."""
    cdef const double* x = &witnesses.x[0 if side > 0 else witnesses.size - 1]
    cdef double end = digest.sums.low if side > 0 else digest.sums.high
    cdef double expected, gap, beyond = end, rows = min(<double>digest.sums.rows, witnesses.size)
    cdef int i, piled = 0, gaps = 0
    while piled < witnesses.size and x[side * piled] == end:
        piled += 1
    if not SMALLEST_PILE <= piled < witnesses.size:
        return False
    expected = density(law, fit, end)
    if not law.discrete:
        # Rounded values stand for a step, which the gaps to the next values show.
        for i in range(piled, witnesses.size):
            if gaps < 2 and x[side * i] != beyond:
                beyond, gaps = x[side * i], gaps + 1
        gap = (beyond - end) / gaps
        expected = fabs(gap) * max(expected, density(law, fit, end + 0.25 * gap))
    # The likelihood ratio of a Poisson count. Repeats of one weighted row are no more evidence.
    cdef double share = <double>piled / witnesses.size
    return share > 2 * expected and rows * share >= 0.99 * SMALLEST_PILE and (
        rows * (share * log(share / expected) - share + expected) > 6
    )


cdef bint is_stray(
    const Witnesses* witnesses, double x, double n, Law law, const Fit* fit
) noexcept nogil:
    """Whether x lies far from the bulk of the values, and beyond the reach of every component."""
    cdef int j, tail = witnesses.size // 16
    cdef double low = witnesses.x[tail], high = witnesses.x[witnesses.size - 1 - tail]
    if not max(low - x, x - high) > 2 * (high - low):
        return False
    for j in range(fit.k):
        if not law.deviations(raised(law, x), fit.atoms[j], fit.sigmas[j]) > (
            2 + sqrt(2 * log(max(n * fit.weights[j], 3.0)))
        ):
            return False
    return True


cdef double margin_for(const Witnesses* witnesses, int k) noexcept nogil:
    """The gain that shows a fit to be about 0.25 nats a value behind."""
    # EM gains by chance on so few values, and more for each component.
    cdef double chance = 0.05 + (3.0 * k + 2) / witnesses.size
    return clamp(chance, 0.15 if witnesses.faithful else 0, max(0.23, 8.0 / witnesses.size))


cdef void check_moment_fit(
    const Digest* digest, const Frame* frame, Problem problem, Fit* fit
) noexcept nogil:
    cdef Witnesses witnesses
    cdef double margin, n = effective_size(&digest.sums)
    if fit.record.doubts & EXPLAINED or fit.k == 0:
        return
    call_witnesses(digest, problem.law, &witnesses)
    if witnesses.size < FEWEST_WITNESSES:
        return
    if is_piled(&witnesses, 1, digest, problem.law, fit) or (
        is_piled(&witnesses, -1, digest, problem.law, fit)
    ):
        fit.record.doubts |= PILED_UP
    if is_stray(&witnesses, digest.sums.low, n, problem.law, fit) or (
        is_stray(&witnesses, digest.sums.high, n, problem.law, fit)
    ):
        fit.record.doubts |= STRAYS
    margin = margin_for(&witnesses, problem.k)
    if not fit.record.doubts & REFINE_NAMED and is_outdone(&witnesses, frame, problem, fit, margin):
        fit.record.doubts |= ROUGH
