# The Kolmogorov distance between a fit, as it would have been recorded, and the data.
#
# Rounded values fix the data's distribution function only at the ends of their cells, and where
# cells overlap only between bounds. Both functions rise, so bisection with bounds finds the
# greatest distance from few evaluations.

from libc.math cimport exp, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from ._base.memory cimport allocate
from ._base.numeric cimport clamp
from ._family.native cimport Law
from ._likelihood.native cimport Candidate, Model
from ._moments.native cimport Limits
from ._recording.native cimport Cell, Cells, Recording, Spikes, as_recorded
from ._simd.dispatch cimport Bin
from ._summary.native cimport sort_bins

# The distance is found to this, unless it is below NOISE_FLOOR / sqrt(n). That is the median for a
# true model, so less is mere noise.
cdef double MISFIT_PRECISION = 5e-4, NOISE_FLOOR = 0.83

cdef struct Comparison:
    const Recording* recording
    const Candidate* fit
    const Spikes* masses
    const Checkpoint* at
    double distance, floor


cdef int set_checkpoints(Checkpoints* out, const Recording* recording, Law law) except -1 nogil:
    cdef const Cells* cells = &recording.cells
    cdef double share = 1 / cells.total, surely = 0, possibly = 0
    cdef bint ordered = True
    cdef const Cell* cell
    cdef Limits ends
    cdef int64_t i, n = 0
    if out.room < cells.n:
        free(out.at)
        out.at, out.room = NULL, 0
        out.at = <Checkpoint*>allocate(cells.n * (2 * sizeof(Checkpoint) + 4 * sizeof(Bin)))
        out.room = cells.n
    while n < cells.n and cells.at[n].low == cells.at[n].high and not law.discrete:
        out.at[n] = Checkpoint(cells.at[n].t, surely + share * cells.at[n].count, surely)
        surely, n = out.at[n].surely, n + 1
    out.n = n
    if n == cells.n:
        return 0
    # A lower end carries its cell's share as a negative count.
    cdef Bin* events = <Bin*>(out.at + 2 * cells.n)
    for i in range(cells.n):
        cell = &cells.at[i]
        ends = Limits(cell.t - law.discrete, cell.t)
        if cell.low != cell.high:
            ends = law_ends(law, cell.low, cell.high)
        events[2 * i] = Bin(ends.low, -share * cell.count)
        events[2 * i + 1] = Bin(ends.high, share * cell.count)
        ordered &= i == 0 or events[2 * i - 1].edge <= ends.low
    if not ordered:
        sort_bins(events, events + 2 * cells.n, 2 * cells.n)
    out.n, surely = 0, 0
    for i in range(2 * cells.n):
        if not out.n or events[i].edge > out.at[out.n - 1].x:
            out.at[out.n].x, out.at[out.n].possibly = events[i].edge, possibly
            out.n += 1
        surely, possibly = surely + max(events[i].count, 0.0), possibly - min(events[i].count, 0.0)
        out.at[out.n - 1].surely = surely
    return 0


cdef double smooth_cdf(Model model, const Candidate* c, double x) noexcept nogil:
    cdef Limits ends = model.outlier_range, cut = model.recorded
    cdef double share, total = 0
    cdef int j
    if not cut.low < x < cut.high:
        return x > cut.low
    for j in range(c.k):
        if model.truncated:
            share = model.law.log_mass(c.at[j].theta, cut.low, x) - model.last.visible[j].value
            total += c.at[j].weight * exp(share)
        else:
            total += c.at[j].weight * model.law.cdf(c.at[j].theta, x)
    if model.has_outliers:
        total += c.outliers * clamp((x - ends.low) / (ends.high - ends.low), 0, 1)
    return total


cdef Limits compare_at(Model model, Comparison* comparison, int64_t i) noexcept nogil:
    """Raise the distance to that at checkpoint i. Returns the fit's share below and up to it."""
    cdef const Checkpoint* point = &comparison.at[i]
    cdef double t, mass, total = comparison.recording.cells.total
    cdef double smooth = smooth_cdf(model, comparison.fit, point.x) * model.total / total
    cdef Limits shares = Limits(smooth, smooth)
    cdef int s
    for s in range(comparison.masses.size):
        t = as_recorded(comparison.recording, comparison.masses.at[s].value)
        if not comparison.masses.at[s].extent:
            t = comparison.recording.cells.at[comparison.masses.at[s].cell].t
        mass = (comparison.masses.at[s].count - comparison.masses.at[s].rest) / total
        shares = Limits(shares.low + mass * (t < point.x), shares.high + mass * (t <= point.x))
    comparison.distance = max(
        comparison.distance, point.surely - shares.high, shares.low - point.possibly
    )
    return shares


cdef void compare_between(
    Model model, Comparison* comparison, int64_t first, int64_t last, double below, double above
) noexcept nogil:
    """Strictly between these checkpoints, where the fit's share is from `below` to `above`."""
    cdef const Checkpoint* at = comparison.at
    cdef int64_t middle = (first + last) // 2
    cdef Limits shares
    if middle == first:
        return
    cdef double bound = max(at[last - 1].surely - below, above - at[first + 1].possibly)
    if not bound > max(comparison.distance + MISFIT_PRECISION, comparison.floor):
        return
    shares = compare_at(model, comparison, middle)
    compare_between(model, comparison, first, middle, below, shares.low)
    compare_between(model, comparison, middle, last, shares.high, above)


cdef double measure_misfit(
    Model model, const Recording* recording, const Checkpoints* checkpoints, const Candidate* c,
    const Spikes* masses,
) noexcept nogil:
    """`c` must be the last evaluated."""
    cdef Comparison comparison = Comparison(
        recording, c, masses, checkpoints.at, 0, NOISE_FLOOR / sqrt(recording.cells.total)
    )
    cdef double below = compare_at(model, &comparison, 0).high
    cdef double above = compare_at(model, &comparison, checkpoints.n - 1).low
    compare_between(model, &comparison, 0, checkpoints.n - 1, below, above)
    return min(comparison.distance, 1.0)
