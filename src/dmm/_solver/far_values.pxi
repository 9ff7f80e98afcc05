# Whether a fit was spoiled by outliers: values that lie detached from the body of the data, and
# that an even spread describes better than the fit does.

from libc.math cimport M_E, M_PI, M_SQRT1_2, isfinite, log
from libc.stdint cimport int64_t

from ._base.native cimport MAX_K
from ._base.numeric cimport square
from ._family.native cimport MEAN, SCALE
from ._likelihood.native cimport Candidate, Component, Model, cell_posterior
from ._recording.native cimport Cell, Cells, extent, quantile

cdef enum:
    # The far cells on one side are judged by at most about this many of them.
    JUDGED_CELLS = 32
    # Fewer values cannot be called a spread.
    LEAST_SPREAD = 5

# Values beyond 2r of the median are detached if they are this many times those from r to 2r. No
# tail that thins out is: for Pareto's of index 1 the ratio is 1.
cdef double DETACHED = 2.5
# The even spread covers at least this many widths of the body's components, so that a tight group
# does not favour it.
cdef double SPREAD_WIDTHS = 8
# If components were spent on the values, the spread must gain this many nats after BIC's charge for
# those. If none was, the values matter only if it gains this many, and this much for each value.
cdef double SPENT_GAIN = 5, HARMFUL_GAIN = 12, HARMFUL_GAIN_EACH = 0.02
# Under this share of the data, values are a thin spread in any shape, once they scatter about their
# components by this many widths.
cdef double THIN_SHARE = 0.02, THIN_WIDTHS = 5

# The cells before `first` and from `stop` on, and their count on each side.
cdef struct Outside:
    int64_t first, stop
    double below, above

# What the fit makes of them: its log-likelihood, and each component's count and squared distance.
cdef struct Account:
    double loglik
    double counts[MAX_K]
    double squares[MAX_K]


cdef void take_outside(
    const Cells* cells, double centre, double reach, double most, Outside* out
) noexcept nogil:
    """Extend it to the cells wholly beyond `reach`, up to a count. An open one is no outlier."""
    while out.first < out.stop and out.below <= most and cells.at[out.first].high < centre - reach:
        out.below += cells.at[out.first].count * isfinite(cells.at[out.first].low)
        out.first += 1
    while out.first < out.stop and out.above <= most and (
        cells.at[out.stop - 1].low > centre + reach
    ):
        out.stop -= 1
        out.above += cells.at[out.stop].count * isfinite(cells.at[out.stop].high)


cdef void account_for(
    Model model, const Candidate* c, int64_t first, int64_t stop, Account* account
) noexcept nogil:
    """Add cells `first` to `stop`, each run of them by its middle one."""
    cdef const Cell* at = model.cells.at
    cdef int64_t i, j, end, stride = (stop - first) // JUDGED_CELLS + 1
    cdef double posterior[MAX_K + 1]
    cdef double count, value
    cdef Cell cell
    i = first
    while i < stop:
        end, count = min(i + stride, stop), 0
        for j in range(i, end):
            count += at[j].count * isfinite(extent(&at[j]))
        cell, i = at[(i + end) // 2], end
        if not (count and isfinite(extent(&cell))):
            continue
        value = cell_posterior(model, c, &cell, posterior) - log(extent(&cell) or 1)
        account.loglik += count * max(value, -1e100)
        for j in range(c.k):
            account.counts[j] += count * posterior[j]
            account.squares[j] += count * posterior[j] * square(cell.t - c.at[j].theta[MEAN])


cdef double even_loglik(
    const Cells* cells, int64_t first, int64_t stop, double count, double width
) noexcept nogil:
    if not count:
        return 0
    cdef const Cell* low = &cells.at[first]
    cdef const Cell* high = &cells.at[stop - 1]
    cdef double reach = (high.high if isfinite(high.high) else high.t) - (
        low.low if isfinite(low.low) else low.t
    )
    # A sample falls short of its range by about one gap at each end.
    return count * log(count / cells.total / max(reach * (1 + 2 / count), SPREAD_WIDTHS * width))


cdef double group_loglik(
    const Cells* cells, int64_t first, int64_t stop, double count
) noexcept nogil:
    """The same if the values are one Gaussian group, however wide."""
    cdef double gap, weight, mean = 0, squares = 0
    cdef int64_t i
    for i in range(first, stop if count else first):
        gap, weight = cells.t[i] - cells.t[first], cells.counts[i] * isfinite(extent(&cells.at[i]))
        mean, squares = mean + weight * gap / count, squares + weight * square(gap) / count
    return count and count * (
        log(count / cells.total) - 0.5 * log(2 * M_PI * M_E * max(squares - square(mean), 1e-300))
    )


cdef bint is_thin_spread(Model model, const Candidate* c, const Outside* far) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef double even, gain, own, width = 0, scale = 0, body = 0, scatter = 0, scattered = 0
    cdef double count = far.below + far.above
    cdef Component typical
    cdef Account account
    cdef int j, spent = 0
    account.loglik = 0
    for j in range(c.k):
        account.counts[j] = account.squares[j] = 0
    account_for(model, c, 0, far.first, &account)
    account_for(model, c, far.stop, cells.n, &account)
    for j in range(c.k):
        own = max(c.at[j].weight * model.total - 2 * account.counts[j], 0.0)
        body, scale = body + own, scale + own * c.at[j].theta[SCALE]
        width += own * model.law.detail(c.at[j].theta)
    if not body:
        return False
    for j in range(c.k):
        if c.at[j].weight * model.total < 2 * account.counts[j]:
            typical, spent, scattered = c.at[j], spent + 1, scattered + account.counts[j]
            typical.theta[SCALE] = scale / body
            scatter += account.squares[j] / square(model.law.width(typical.theta))
    even = even_loglik(cells, 0, far.first, far.below, width / body)
    even += even_loglik(cells, far.stop, cells.n, far.above, width / body)
    gain = even - account.loglik
    if gain > max(HARMFUL_GAIN, HARMFUL_GAIN_EACH * cells.total):
        return True
    if not spent or count < LEAST_SPREAD:
        return False
    if gain + 1.5 * spent * log(count) > SPENT_GAIN and even + 0.5 * log(count) > (
        group_loglik(cells, 0, far.first, far.below)
        + group_loglik(cells, far.stop, cells.n, far.above)
    ):
        return True
    # A fitted shape may well describe a rare, wide group.
    return (
        model.tuned is not None
        and count < THIN_SHARE * cells.total
        and scatter > square(THIN_WIDTHS) * scattered
    )


cdef bint is_spoiled_by_outliers(Model model, const Candidate* c) noexcept nogil:
    """`c` must be the last evaluated. Fences close in from the farthest value to the quartiles."""
    cdef const Cells* cells = model.cells
    cdef double centre = quantile(cells, 0.5), judged = 0, count
    cdef double quartile = max(quantile(cells, 0.75) - centre, centre - quantile(cells, 0.25))
    cdef double reach = 0.5 * max(cells.at[cells.n - 1].t - centre, centre - cells.at[0].t)
    cdef Outside far = Outside(0, cells.n, 0, 0), near = far
    # A symmetric family's cells are of squares, among which nothing is spread evenly.
    while M_SQRT1_2 * reach > quartile > 0 and not model.law.symmetric:
        reach *= M_SQRT1_2
        take_outside(cells, centre, 2 * reach, cells.total, &far)
        count = far.below + far.above
        take_outside(cells, centre, reach, count * (1 + 1 / DETACHED), &near)
        if count > max(DETACHED * (near.below + near.above - count), judged):
            if is_thin_spread(model, c, &far):
                return True
            judged = count
    return False
