# Signs, in a few of the values, that the data is not the mixture which its moments describe.

from libc.math cimport exp, fabs, log, sqrt

from .._base.native cimport (
    DOMINATED, FAR_APART, FEW_VALUES, LOST_PRECISION, NO_SOLUTION, OUTSIDE_INTERVAL, PILED_UP,
    ROUGH, SIGMA_TOO_LARGE, STRAYS,
)
from .._base.numeric cimport clamp, square
from .._family.native cimport MomentLaw
from .._summary.native cimport Digest, effective_size

cdef enum:
    # After these, any further finding would be a symptom of the same cause.
    EXPLAINED = FEW_VALUES | OUTSIDE_INTERVAL | SIGMA_TOO_LARGE | DOMINATED | LOST_PRECISION
    # The messages of these already send the user to refine=True.
    REFINE_NAMED = NO_SOLUTION | FAR_APART
    FEWEST_VALUES = 8
    SMALLEST_PILE = 4

# An atom of at most this weight may stand for outliers. A true group is at most this many times as
# wide as the bulk's components, and ends within this many widths of where Gaussian extremes lie.
cdef double SPREAD_SHARE = 0.05, GROUP_SIGMAS = 2, GROUP_MARGIN = 1.2
# Nodes of a spread span this many sigmas, and the last lies this share of a gap inside it.
cdef double SPREAD_SIGMAS = 10, NODE_GAP = 0.2


cdef double density(MomentLaw law, const Fit* fit, double x) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(fit.k):
        total += fit.weights[j] * exp(law.log_pdf(law.statistic(x), fit.atoms[j], fit.sigmas[j]))
    return total


cdef bint is_piled(
    const Subsample* subsample, int side, const Digest* digest, MomentLaw law, const Fit* fit
) noexcept nogil:
    """Whether far more values equal the least (side 1) or greatest (-1) than the fit expects."""
    cdef const double* x = &subsample.x[0 if side > 0 else subsample.size - 1]
    cdef double end = digest.sums.low if side > 0 else digest.sums.high
    cdef double expected, gap, beyond = end, rows = min(<double>digest.sums.rows, subsample.size)
    cdef int i, piled = 0, gaps = 0
    while piled < subsample.size and x[side * piled] == end:
        piled += 1
    if not SMALLEST_PILE <= piled < subsample.size:
        return False
    expected = density(law, fit, end)
    if not law.discrete:
        # Rounded values stand for a step, which the gaps to the next values show.
        for i in range(piled, subsample.size):
            if gaps < 2 and x[side * i] != beyond:
                beyond, gaps = x[side * i], gaps + 1
        gap = (beyond - end) / gaps
        expected = fabs(gap) * max(expected, density(law, fit, end + 0.25 * gap))
    # The likelihood ratio of a Poisson count. Repeats of one weighted row are no more evidence.
    cdef double share = <double>piled / subsample.size
    return share > 2 * expected and rows * share >= 0.99 * SMALLEST_PILE and (
        rows * (share * log(share / expected) - share + expected) > 6
    )


cdef bint is_outlier(
    const Subsample* subsample, double x, double n, MomentLaw law, const Fit* fit
) noexcept nogil:
    """Whether x lies far from the bulk of the values, and beyond the reach of every component."""
    cdef int j, tail = subsample.size // TAIL_PARTS
    cdef double low = subsample.x[tail], high = subsample.x[subsample.size - 1 - tail]
    if not max(low - x, x - high) > 2 * (high - low):
        return False
    for j in range(fit.k):
        if not law.deviations(law.statistic(x), fit.atoms[j], fit.sigmas[j]) > (
            2 + sqrt(2 * log(max(n * fit.weights[j], 3.0)))
        ):
            return False
    return True


cdef bint ends_in_spread(
    const Subsample* subsample, int side, const Digest* digest, const Frame* frame, Problem problem,
    const Fit* fit,
) noexcept nogil:
    """Whether the least (side -1) or greatest (1) atom stands for a thin spread of far values.

    A quadrature node lies well inside such a spread, while a tight group ends near its atom. The
    fit's own sigma is too wide a measure, since the spread has taken components from the bulk.
    """
    cdef int j = (fit.k - 1) * (side > 0), tail = subsample.size // TAIL_PARTS
    cdef double low = subsample.x[tail], high = subsample.x[subsample.size - 1 - tail]
    cdef double end = digest.sums.high if side > 0 else digest.sums.low, sigma = fit.sigmas[j]
    cdef double count = effective_size(&digest.sums) * fit.weights[j]
    if problem.law.symmetric or fit.weights[j] > SPREAD_SHARE or count < SMALLEST_PILE or not (
        side * (fit.atoms[j] - (high if side > 0 else low)) > high - low > 0
    ):
        return False
    if fit.k > 3 and problem.finds_scale and (
        side * (fit.atoms[j - 2 * side] - (high if side > 0 else low)) > 0
        and fit.weights[j - side] + fit.weights[j - 2 * side] < SPREAD_SHARE
        and side * (fit.atoms[j] - fit.atoms[j - 2 * side]) > SPREAD_SIGMAS * sigma
    ):
        # Three light atoms in a row are nodes unless the values end right at the last.
        return side * (end - fit.atoms[j]) > NODE_GAP * side * (fit.atoms[j] - fit.atoms[j - side])
    if problem.finds_scale:
        sigma = min(sigma, GROUP_SIGMAS * bulk_sigma(subsample[0], frame, problem))
    return problem.moment_law.deviations(end, fit.atoms[j], sigma) > (
        GROUP_MARGIN + sqrt(2 * log(count))
    )


cdef double margin_for(const Subsample* subsample, int k) noexcept nogil:
    """The gain that shows a fit to be about 0.25 nats a value behind."""
    # EM gains by chance on so few values, and more for each component.
    cdef double chance = 0.05 + (3.0 * k + 2) / subsample.size
    return clamp(chance, 0.15 if subsample.faithful else 0, max(0.23, 8.0 / subsample.size))


cdef void check_moment_fit(
    const Digest* digest, const Frame* frame, Problem problem, Fit* fit
) noexcept nogil:
    cdef Subsample subsample
    cdef double end, margin, n = effective_size(&digest.sums)
    cdef int side
    if fit.record.doubts & EXPLAINED or fit.k == 0:
        return
    take_subsample(digest, problem.moment_law, &subsample)
    if subsample.size < FEWEST_VALUES:
        return
    if is_piled(&subsample, 1, digest, problem.moment_law, fit) or (
        is_piled(&subsample, -1, digest, problem.moment_law, fit)
    ):
        fit.record.doubts |= PILED_UP
    for side in range(-1, 2, 2):
        end = digest.sums.high if side > 0 else digest.sums.low
        if is_outlier(&subsample, end, n, problem.moment_law, fit) or (
            ends_in_spread(&subsample, side, digest, frame, problem, fit)
        ):
            fit.record.doubts |= STRAYS
    margin = margin_for(&subsample, problem.k)
    if not fit.record.doubts & REFINE_NAMED and is_far_behind(
        &subsample, frame, problem, fit, margin
    ):
        fit.record.doubts |= ROUGH
