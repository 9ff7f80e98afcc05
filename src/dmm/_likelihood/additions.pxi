# Where a fit lacks a component, by the gradient function: the sum over the cells of the ratio of
# the new component's density to the fit's, less 1. Its square over its variance is the gain.

from libc.math cimport M_PI, exp, log, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.native cimport MAX_K
from .._base.numeric cimport clamp, square
from .._simd.dispatch cimport Terms, mixture_loops, whole_tiles

# A component that could be added, and about how much log-likelihood it would gain.
cdef struct Probe:
    double promise, weight, mean, sd

cdef enum:
    LEAST_PROBES = 12
    BLOCKS = 384
    WIDEST_WINDOW = 16  # in blocks

# Light enough to leave the fit's density as it is, unless a cell is all but unexplained.
cdef double PROBE_WEIGHT = 1e-9


cdef inline void offer(
    Probe* best, double ratios, double squares, double total, double mean, double sd
) noexcept nogil:
    cdef double slope = ratios - total, bend = squares - 2 * ratios + total
    if slope > 0 and bend > 0 and square(slope) > 2 * bend * best.promise:
        best[0] = Probe(0.5 * square(slope) / bend, max(slope / bend, 0.5 / total), mean, sd)


cdef void weigh_probes(
    Model model, const Candidate* probed, int first, double* shares, Probe* best
) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef double ratios[MAX_K]
    cdef double squares[MAX_K]
    cdef double ratio
    cdef Terms terms
    cdef int64_t i
    cdef int j
    set_terms(model, probed, &terms)
    mixture_loops.posterior(&terms, cells.t, whole_tiles(cells.n), shares)
    for j in range(first, probed.k):
        ratios[j], squares[j] = 0, 0
    for i in range(cells.n):
        for j in range(first, probed.k):
            ratio = max(shares[i * probed.k + j], 1e-100) * (1 / PROBE_WEIGHT)
            ratios[j] += cells.counts[i] * ratio
            squares[j] += cells.counts[i] * ratio * ratio
    for j in range(first, probed.k):
        offer(best, ratios[j], squares[j], cells.total, probed.mean[j], probed.sd[j])


cdef double typical_sd(const Candidate* c) noexcept nogil:
    cdef double sd = 0
    cdef int j
    for j in range(c.k):
        sd += c.w[j] * c.sd[j]
    return sd / (1 - c.stray)


cdef void set_rarity(Model model, const Candidate* c, double* rarity) noexcept nogil:
    """One over the density of a fit of Gaussians, with its strays, at each cell."""
    cdef const Cells* cells = model.cells
    cdef double level = 0
    cdef Terms terms
    cdef int64_t i
    if model.has_strays:
        level = c.stray * model.stray_boost / (model.stray_range.high - model.stray_range.low)
    set_terms(model, c, &terms)
    mixture_loops.log_density(&terms, cells.t, whole_tiles(cells.n), rarity)
    for i in range(cells.n):
        rarity[i] = sqrt(2 * M_PI) * exp(min(-rarity[i], 100.0))
        rarity[i] /= 1 + level * rarity[i]


cdef int best_addition(Model model, const Candidate* c, Probe* best) except -1 nogil:
    """Among components like those of `c`, which must leave room for one."""
    cdef const Cells* cells = model.cells
    cdef double* shares = <double*>allocate(whole_tiles(cells.n) * MAX_K * sizeof(double))
    cdef Candidate probed = c[0]
    cdef double mean, sd = typical_sd(c)
    cdef int j, probes = max(LEAST_PROBES, 3 * c.k)
    best[0] = Probe(0, 0, 0, 0)
    if model.has_strays and model.law.has_sigma:
        # The probes below would be drawn to the strays, and miss a peak that those have absorbed.
        set_rarity(model, c, shares)
        best[0] = best_peak(cells, shares, sd)
        if best.promise > log(cells.total):
            free(shares)
            return 0
    if model.spread == SEPARATE:
        # A wide one first, for heavy tails.
        probed = with_component(probed, PROBE_WEIGHT, cells.t[cells.n // 2], 3 * sd)
        model.visible[c.k].log_mass = 0
    for j in range(probes):
        if probed.k == MAX_K:
            weigh_probes(model, &probed, c.k, shares, best)
            probed.k = c.k
        # Pooled cells lie evenly over the stretches that hold data.
        mean = clamp(cells.t[j * (cells.n - 1) // (probes - 1)], model.low, model.high)
        model.visible[probed.k].log_mass = 0
        probed = with_component(probed, PROBE_WEIGHT, mean, model.law.sd(mean, sd))
    weigh_probes(model, &probed, c.k, shares, best)
    free(shares)
    return 0


cdef inline void offer_peak(
    Probe* best, double ratios, double squares, double total, double mean, double sd
) noexcept nogil:
    """A tall peak gains more than the parabola says: as much as a Poisson count in excess."""
    cdef double count = square(ratios) / squares, excess = count * (1 - total / ratios)
    cdef double promise = count * log(ratios / total) - excess
    if promise > best.promise:
        best[0] = Probe(promise, excess / total, mean, sd)
    offer(best, ratios, squares, total, mean, sd)


cdef Probe best_peak(const Cells* cells, const double* rarity, double sd) noexcept nogil:
    """A polynomial bell that ends at three sds stands in for the Gaussian."""
    cdef Probe best = Probe(0, 0, 0, 0)
    cdef double ratio, ratios, squares, scale = 1 / (3 * sd), centre = cells.t[0] - sd
    cdef int64_t i, j, first = 0
    for j in range(cells.n):
        if cells.t[j] < centre + 0.5 * sd:
            continue
        centre, ratios, squares = cells.t[j], 0, 0
        while cells.t[first] < centre - 3 * sd:
            first += 1
        for i in range(first, cells.n):
            ratio = 1 - square((cells.t[i] - centre) * scale)
            if ratio < 0 and i > j:
                break
            ratio = ratio * ratio * ratio * (35 / 32.0) * scale * rarity[i]
            ratios += cells.counts[i] * ratio
            squares += cells.counts[i] * ratio * ratio
        if ratios > 1.02 * cells.total or (ratios > cells.total > 1e4):
            if sd < 0.3 * local_spacing(cells, centre):
                continue
            offer_peak(&best, ratios, squares, cells.total, centre, sd)
    return best


cdef int missed_peaks(Model model, const Candidate* c, int widths, Probe* peaks) except -1 nogil:
    """The best Gaussian to add at each of ever smaller widths."""
    cdef const Cells* cells = model.cells
    cdef double* rarity = <double*>allocate(whole_tiles(cells.n) * sizeof(double))
    cdef double sd = typical_sd(c)
    cdef int j
    set_rarity(model, c, rarity)
    for j in range(widths):
        sd /= 2.5
        peaks[j] = best_peak(cells, rarity, sd)
        peaks[j].promise -= NEEDLE_COST * max(log(model.shared_sd / sd), 0.0)
    free(rarity)
    return 0


cdef void scan_windows(
    Model model, const double* edges, const double* seen, const double* due, int n, Probe* best
) noexcept nogil:
    """`seen` and `due` are running totals, at the edges, of the counts and of the fit's."""
    cdef double count, expected, sd, promise
    cdef int first, width = 1
    while width <= WIDEST_WINDOW:
        for first in range(n - width):
            count, expected = seen[first + width] - seen[first], due[first + width] - due[first]
            if count < 1.25 * expected + 5 or square(count - expected) < 16 * expected:
                continue
            sd = 0.3 * (edges[first + width] - edges[first])
            promise = count * log(count / max(expected, 1.0)) - count + expected
            promise -= NEEDLE_COST * log(model.shared_sd / sd)
            if promise > best.promise and sd < 0.2 * model.shared_sd:
                best[0] = Probe(
                    promise, (count - expected) / model.total,
                    0.5 * (edges[first] + edges[first + width]), sd,
                )
        width *= 2


cdef int hidden_peak(Model model, const Candidate* c, Probe* best) except -1 nogil:
    """The best Gaussian to add among those too narrow to show on pooled cells."""
    cdef const Cells* cells = model.cells
    cdef int64_t i, j, stride = cells.n // BLOCKS + 1, n = (cells.n - 2) // stride + 1
    cdef int64_t room = whole_tiles(n)
    cdef double* edges = <double*>allocate(4 * room * sizeof(double))
    cdef double* density = edges + room
    cdef double* seen = density + room
    cdef double* due = seen + room
    cdef double scale = 0.5 * cells.total / sqrt(2 * M_PI)
    cdef Terms terms
    for i in range(room):
        j = min(i, n - 1) * stride
        edges[i] = 0.5 * (cells.t[j] + cells.t[j + 1])
    set_terms(model, c, &terms)
    mixture_loops.log_density(&terms, edges, room, density)
    seen[0], due[0], density[0] = 0, 0, exp(density[0])
    for i in range(1, n):
        density[i], seen[i] = exp(density[i]), seen[i - 1]
        due[i] = due[i - 1] + scale * (density[i - 1] + density[i]) * (edges[i] - edges[i - 1])
        for j in range((i - 1) * stride + 1, i * stride + 1):
            seen[i] += cells.counts[j]
    best.promise = 0
    scan_windows(model, edges, seen, due, n, best)
    free(edges)
    return 0


cdef double split_promise(Model model, int k) noexcept nogil:
    """The most that one of the Gaussians evaluated last would gain from a freer shape."""
    cdef const double* s
    cdef double most = 0
    cdef int j
    for j in range(k):
        s = model.stats.powers[j]
        most = max(most, (
            square(s[2] - s[0]) / 4
            + square(s[3] - 3 * s[1]) / 12
            + square(s[4] - 6 * s[2] + 3 * s[0]) / 48
        ) / s[0])
    return most
