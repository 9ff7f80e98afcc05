# Where a fit lacks a component, by Lindsay's (1983) gradient function: the sum over the cells of
# the ratio of the new component's density to the fit's, less 1. Its square over twice its
# variance is about the gain.

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.native cimport MAX_K, MAX_PARAMETERS
from .._base.numeric cimport clamp, square
from .._family.native cimport MEAN, SCALE
from .._recording.native cimport Cells, local_spacing
from .._simd.dispatch cimport whole_tiles

# A component that could be added, and about how much log-likelihood it would gain.
cdef struct Addition:
    double gain
    Component component

cdef enum:
    # Places at which a typical component is tried: this many for each one there, or the least.
    TRIALS_PER_COMPONENT = 3
    LEAST_TRIALS = 12
    # Narrower components are tried at this many scales.
    PEAK_SCALES = 4
    # The scan for hidden peaks cuts the cells into this many blocks, and joins up to so many.
    BLOCKS = 384
    WIDEST_WINDOW = 16

# Light enough to leave the fit's density as it is, unless a cell is all but unexplained.
cdef double TRIAL_WEIGHT = 1e-9
# The scale of a trial for heavy tails, and of each narrower one, beside the typical or the last.
cdef double WIDE_SCALE = 3, NARROWER_SCALE = 0.4
# Tukey's triweight kernel stands in for a component. It ends at this many widths.
cdef double KERNEL_REACH = 3, KERNEL_HEIGHT = 35 / 32.0
# Peaks are tried this many widths apart, and must be this many gaps between cells wide.
cdef double PEAK_STRIDE = 0.5, PEAK_GAPS = 0.3
# A window holds a hidden peak if its count is this many times the expected, and this many standard
# errors above it. The peak has this share of the window's width, and at most this of the shared.
cdef double HIDDEN_RATIO = 1.25, HIDDEN_ERRORS = 4, WINDOW_WIDTH = 0.3, HIDDEN_SCALE = 0.2


cdef inline void offer(Addition* best, double gain, double weight, Component trial) noexcept nogil:
    if gain > best.gain:
        trial.weight = weight
        best[0] = Addition(gain, trial)


cdef inline void offer_parabola(
    Addition* best, double ratios, double squares, double total, Component trial
) noexcept nogil:
    """`ratios` and `squares` are the sums of the density ratio and of its square."""
    cdef double slope = ratios - total, bend = squares - 2 * ratios + total
    if slope > 0 and bend > 0:
        offer(best, 0.5 * square(slope) / bend, max(slope / bend, 0.5 / total), trial)


cdef Component typical_component(Model model, const Candidate* c) noexcept nogil:
    """The weighted mean of the parameters."""
    cdef Component typical = c.at[0]
    cdef int j, p
    for p in range(MAX_PARAMETERS):
        typical.theta[p] = 0
        for j in range(c.k):
            typical.theta[p] += c.at[j].weight / (1 - c.outliers) * c.at[j].theta[p]
    return typical


cdef inline Component placed(Model model, Component like, double mean) noexcept nogil:
    like.weight, like.theta[MEAN] = TRIAL_WEIGHT, clamp(
        mean, model.lowest[MEAN], model.highest[MEAN]
    )
    like.width = model.law.width(like.theta)
    return like


cdef void weigh_trials(
    Model model, const Candidate* tried, int first, double* posteriors, Addition* best
) noexcept nogil:
    """The trials are the components from `first` on."""
    cdef const Cells* cells = model.cells
    cdef double ratios[MAX_K]
    cdef double squares[MAX_K]
    cdef double ratio
    cdef int64_t i
    cdef int j
    for j in range(first, tried.k):
        ratios[j], squares[j], model.last.visible[j].value = 0, 0, 0
    fill_log_terms(model, tried, cells.t, cells.n, NULL, posteriors)
    for i in range(cells.n):
        for j in range(first, tried.k):
            ratio = max(posteriors[i * tried.k + j], 1e-100) * (1 / TRIAL_WEIGHT)
            ratios[j] += cells.counts[i] * ratio
            squares[j] += cells.counts[i] * ratio * ratio
    for j in range(first, tried.k):
        offer_parabola(best, ratios[j], squares[j], cells.total, tried.at[j])


cdef void fill_rarity(Model model, const Candidate* c, double* rarity) noexcept nogil:
    """One over the density of a fit, with its outliers, at each cell."""
    cdef double level = c.outliers * model.outlier_density if model.has_outliers else 0
    cdef int64_t i
    fill_log_terms(model, c, model.cells.t, model.cells.n, rarity, NULL)
    for i in range(model.cells.n):
        rarity[i] = exp(min(-rarity[i], 100.0))
        rarity[i] /= 1 + level * rarity[i]


cdef Addition best_peak(Model model, const double* rarity, Component like) noexcept nogil:
    """The best place for a component of this scale."""
    cdef const Cells* cells = model.cells
    cdef Addition here, best = Addition(0, like)
    cdef double ratio, ratios, squares, count, excess, reach, centre, next_centre = cells.t[0]
    cdef int64_t i, j, first = 0
    for j in range(cells.n):
        if cells.t[j] < next_centre:
            continue
        centre, like, ratios, squares = cells.t[j], placed(model, like, cells.t[j]), 0, 0
        reach, next_centre = KERNEL_REACH * like.width, centre + PEAK_STRIDE * like.width
        while cells.t[first] < centre - reach:
            first += 1
        reach = 1 / reach
        for i in range(first, cells.n):
            ratio = 1 - square((cells.t[i] - centre) * reach)
            if ratio < 0 and i > j:
                break
            ratio = ratio * ratio * ratio * KERNEL_HEIGHT * reach * rarity[i]
            ratios += cells.counts[i] * ratio
            squares += cells.counts[i] * ratio * ratio
        if not ratios > cells.total:
            continue
        # A tall peak gains more than the parabola says: as much as a Poisson count in excess.
        here, count = Addition(best.gain, like), square(ratios) / squares
        excess = count * (1 - cells.total / ratios)
        offer(&here, count * log(ratios / cells.total) - excess, excess / cells.total, like)
        offer_parabola(&here, ratios, squares, cells.total, like)
        if here.gain > best.gain and like.width > PEAK_GAPS * local_spacing(cells, centre):
            best = here
    return best


cdef int best_addition(Model model, const Candidate* c, Addition* best) except -1 nogil:
    """Among components like those of `c`, which must leave room for one."""
    cdef const Cells* cells = model.cells
    cdef double* room = <double*>allocate(whole_tiles(cells.n) * MAX_K * sizeof(double))
    cdef Component wide, typical = typical_component(model, c)
    cdef Candidate tried
    cdef int j, trials = max(LEAST_TRIALS, TRIALS_PER_COMPONENT * c.k)
    best[0] = Addition(0, typical)
    if model.has_outliers and model.law.can_collapse:
        # The trials below would be drawn to the outliers, and miss a peak that those have absorbed.
        fill_rarity(model, c, room)
        best[0] = best_peak(model, room, typical)
        trials *= best.gain <= log(cells.total)
    copy_candidate(&tried, c)
    if trials and model.scales == SEPARATE:
        wide = typical
        wide.theta[SCALE] = min(WIDE_SCALE * wide.theta[SCALE], model.highest[SCALE])
        append_component(&tried, placed(model, wide, cells.t[cells.n // 2]))
    for j in range(trials):
        if tried.k == MAX_K:
            weigh_trials(model, &tried, c.k, room, best)
            tried.k = c.k
        # Pooled cells lie evenly over the stretches that hold data.
        append_component(&tried, placed(model, typical, cells.t[j * (cells.n - 1) // (trials - 1)]))
    if trials:
        weigh_trials(model, &tried, c.k, room, best)
    free(room)
    return 0


cdef int missed_peaks(Model model, const Candidate* c, Addition* peaks) except -1 nogil:
    """The best component to add at each of PEAK_SCALES ever smaller scales, less its penalty."""
    cdef double* rarity = <double*>allocate(whole_tiles(model.cells.n) * sizeof(double))
    cdef Component like = typical_component(model, c)
    cdef int j
    fill_rarity(model, c, rarity)
    for j in range(PEAK_SCALES):
        like.theta[SCALE] *= NARROWER_SCALE
        peaks[j] = best_peak(model, rarity, like)
        peaks[j].gain = peaks[j].gain - NARROWNESS_COST * narrowness(model, like.theta[SCALE]) if (
            peaks[j].gain
        ) else -INFINITY
    free(rarity)
    return 0


cdef void scan_windows(
    Model model, const double* edges, const double* seen, const double* due, int n, Addition* best
) noexcept nogil:
    """`seen` and `due` are running totals, at the edges, of the counts and of the fit's."""
    cdef Component peak = best.component
    cdef double count, expected, gain
    cdef int first, size = 1
    while size <= WIDEST_WINDOW:
        for first in range(n - size):
            count, expected = seen[first + size] - seen[first], due[first + size] - due[first]
            if count < HIDDEN_RATIO * expected + HIDDEN_ERRORS or (
                square(count - expected) < square(HIDDEN_ERRORS) * expected
            ):
                continue
            peak.theta[MEAN] = 0.5 * (edges[first] + edges[first + size])
            peak.theta[SCALE] = model.law.scale_for(
                peak.theta, WINDOW_WIDTH * (edges[first + size] - edges[first])
            )
            if 0 < peak.theta[SCALE] < HIDDEN_SCALE * model.shared_scale:
                gain = count * log(count / max(expected, 1.0)) - count + expected
                gain -= NARROWNESS_COST * narrowness(model, peak.theta[SCALE])
                offer(best, gain, (count - expected) / model.total, peak)
            peak.theta[SCALE] = model.shared_scale
        size *= 2


cdef int hidden_peak(Model model, const Candidate* c, Addition* best) except -1 nogil:
    """The best component to add among those too narrow to show on pooled cells."""
    cdef const Cells* cells = model.cells
    cdef int64_t i, j, stride = cells.n // BLOCKS + 1, n = (cells.n - 2) // stride + 1
    cdef int64_t room = whole_tiles(n)
    cdef double* edges = <double*>allocate(4 * room * sizeof(double))
    cdef double* density = edges + room
    cdef double* seen = density + room
    cdef double* due = seen + room
    for i in range(room):
        j = min(i, n - 1) * stride
        edges[i] = 0.5 * (cells.t[j] + cells.t[j + 1])
    fill_log_terms(model, c, edges, n, density, NULL)
    seen[0], due[0], density[0] = 0, 0, exp(density[0])
    for i in range(1, n):
        density[i], seen[i] = exp(density[i]), seen[i - 1]
        due[i] = due[i - 1] + 0.5 * cells.total * (density[i - 1] + density[i]) * (
            edges[i] - edges[i - 1]
        )
        for j in range((i - 1) * stride + 1, i * stride + 1):
            seen[i] += cells.counts[j]
    best[0] = Addition(0, typical_component(model, c))
    scan_windows(model, edges, seen, due, n, best)
    free(edges)
    return 0


cdef double gain_from_splitting(Model model, int k) noexcept nogil:
    """The most that a freer shape would gain for one component, by Neyman's (1937) smooth test.

    It takes the Hermite moments 2 to 4 from the last pass of the vector loop, with a scale.
    """
    cdef const double* s
    cdef double most = 0
    cdef int j
    for j in range(k):
        s = model.last.statistics.powers[j]
        most = max(most, (
            square(s[2] - s[0]) / 4
            + square(s[3] - 3 * s[1]) / 12
            + square(s[4] - 6 * s[2] + 3 * s[0]) / 48
        ) / s[0])
    return most
