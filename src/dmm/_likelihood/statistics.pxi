# The statistics of the cells that the vector loop cannot take: intervals, and any among strays.
#
# An interval enters as a point does, with the moments of a component inside it in place of the
# powers of the point's distance.

from libc.math cimport INFINITY, M_PI, exp, log
from libc.stdint cimport int64_t

from .._base.native cimport MAX_K, MAX_SCORES

cdef struct Shares:
    double of[MAX_K + 1]  # the last in use is that of the strays
    double moments[MAX_K][5]

cdef double LOG_ROOT_TAU = 0.5 * log(2 * M_PI)


cdef inline double stray_share(Model model, const Cell* cell) noexcept nogil:
    cdef double low = model.stray_range.low, high = model.stray_range.high
    if cell.low == cell.high:
        return 1 / (high - low)
    if model.law.power == 2:
        # Spans of either sign were folded onto the positive side.
        return (cell.high - cell.low) / (high - low) if cell.high - cell.low < INFINITY else 0
    return max(min(cell.high, high) - max(cell.low, low), 0.0) / (high - low)


cdef inline double point_term(
    Model model, double t, double mean, double sd, double log_sd, double* moments
) noexcept nogil:
    cdef double u = min((t - mean) / sd, 1e70)
    moments[0], moments[1], moments[2] = 1, u, u * u
    moments[3], moments[4] = u * u * u, u * u * u * u
    if model.law.has_sigma:
        return -0.5 * u * u - log_sd - LOG_ROOT_TAU
    return model.law.log_density(t, mean, 0)


cdef double share_out(
    Model model, const Candidate* c, const double* base, const Cell* cell, Shares* shares
) noexcept nogil:
    """Set the posterior of each component, and return the log-likelihood of one sample."""
    cdef double term, total = 0, peak = -INFINITY
    cdef int j
    for j in range(c.k):
        if cell.low == cell.high:
            term = point_term(model, cell.t, c.mean[j], c.sd[j], base[MAX_K + j], shares.moments[j])
        else:
            term = model.law.enclose(cell.low, cell.high, c.mean[j], c.sd[j], shares.moments[j])
        shares.of[j] = base[j] + term
        peak = max(peak, shares.of[j])
    if model.has_strays:
        shares.of[c.k] = log(c.stray * model.stray_boost * stray_share(model, cell))
        peak = max(peak, shares.of[c.k])
    for j in range(c.k + model.has_strays):
        shares.of[j] = exp(shares.of[j] - peak) if shares.of[j] > peak - 200 else 0
        total += shares.of[j]
    for j in range(c.k + model.has_strays):
        shares.of[j] /= total
    return peak + log(total)


cdef void set_base(Model model, const Candidate* c, double* base) noexcept nogil:
    """The log weights, and from MAX_K on the log sds."""
    cdef int j
    for j in range(c.k):
        base[j], base[MAX_K + j] = log(c.w[j]) - model.visible[j].log_mass, log(c.sd[j])


cdef void add_shares(Model model, int k, const Shares* shares, double count) noexcept nogil:
    cdef double score[MAX_SCORES]
    cdef double counted
    cdef int a, b, j, m, sigmas = free_sigmas(model, k), size = 2 * k + sigmas + model.has_strays
    for a in range(size):
        score[a] = 0
    for j in range(k):
        if not shares.of[j]:
            continue
        score[j], score[k + j] = shares.of[j], shares.of[j] * shares.moments[j][1]
        if sigmas:
            score[sigma_index(model, k, j)] += shares.of[j] * (shares.moments[j][2] - 1)
        for m in range(5):
            model.stats.powers[j][m] += count * shares.of[j] * shares.moments[j][m]
    if model.has_strays:
        score[size - 1] = shares.of[k]
        model.stray_count += count * shares.of[k]
    for a in range(size):
        counted = count * score[a]
        for b in range(a + 1):
            model.stats.outer[a][b] += counted * score[b]


cdef void add_cells(Model model, const Candidate* c, bint with_points) noexcept nogil:
    """Add the spans, and perhaps the points, to the model's statistics."""
    cdef double base[2 * MAX_K]
    cdef const Cell* cell
    cdef Shares shares
    cdef int64_t i
    set_base(model, c, base)
    for i in range(model.cells.n):
        cell = &model.cells.at[i]
        if cell.count and (with_points or cell.low != cell.high):
            model.stats.log_likelihood += cell.count * share_out(model, c, base, cell, &shares)
            add_shares(model, c.k, &shares, cell.count)


cdef double cell_mass(Model model, const Candidate* c, const Cell* cell) noexcept nogil:
    """The probability of a span, or the density at a point. `c` must be the last evaluated."""
    cdef double base[2 * MAX_K]
    cdef Shares shares
    set_base(model, c, base)
    return exp(share_out(model, c, base, cell, &shares))


cdef double gain_from_boost(Model model, const Candidate* c) noexcept nogil:
    """What the strays' boost adds to the log-likelihood. `c` must be the last evaluated."""
    cdef double base[2 * MAX_K]
    cdef double own, gain = 0, factor = 1 / model.stray_boost
    cdef int j
    cdef Shares shares
    cdef int64_t i
    set_base(model, c, base)
    for i in range(model.cells.n if factor != 1 else 0):
        share_out(model, c, base, &model.cells.at[i], &shares)
        own = 0
        for j in range(c.k):
            own += shares.of[j]
        gain -= model.cells.at[i].count * log(own + shares.of[c.k] * factor)
    return gain
