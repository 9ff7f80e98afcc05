# Signs that the data was recorded in a way that the fit was not told of.

from libc.math cimport INFINITY, M_PI, exp, isfinite, log, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.native cimport PILED_UP, SPIKE, STRAYS
from .._moments.native cimport Problem
from .._simd.dispatch cimport Terms, mixture_loops, whole_tiles

cdef double LEAST_PILE = 0.01, LEAST_SPIKE = 0.05


cdef double expected_count(
    Model model, const Tally* tally, Problem problem, const Candidate* c, int64_t cell
) noexcept nogil:
    """An exact value is granted the gap to its neighbours."""
    cdef Cell recorded = tally.cells.at[cell]
    cdef Cell modelled = as_modelled(tally, problem, recorded, True)
    cdef double count = model.total * cell_mass(model, c, &modelled)
    if extent(&modelled) or problem.law.discrete:
        return count
    return count * local_spacing(&tally.cells, recorded.t)


cdef bint is_unexplained(
    Model model, const Tally* tally, Problem problem, const Candidate* c, int64_t cell, double share
) noexcept nogil:
    cdef double expected, count = tally.cells.at[cell].count
    if count < max(8.0, share * tally.cells.total) or not isfinite(extent(&tally.cells.at[cell])):
        return False
    expected = expected_count(model, tally, problem, c, cell)
    return count > 2 * expected + 4 * sqrt(expected)


cdef bint is_squeezed(
    Model model, const Tally* tally, Problem problem, const Candidate* c, bint at_top
) noexcept nogil:
    """A coarse end cell can draw a component to itself, which then spills over the end."""
    cdef const Cells* cells = &tally.cells
    cdef int64_t end = at_top * (cells.n - 1)
    cdef Cell beyond = cells.at[end]
    cdef double expected, count = beyond.count
    if count < 0.05 * cells.total or not 0 < extent(&beyond) < INFINITY or not model.law.has_sigma:
        return False
    if at_top:
        beyond.low, beyond.high = beyond.high, INFINITY
    else:
        beyond.low, beyond.high = -INFINITY, beyond.low
    beyond = as_modelled(tally, problem, beyond, True)
    if not extent(&beyond) or (
        model.total * cell_mass(model, c, &beyond) < max(12.0, 0.005 * cells.total)
    ):
        return False
    expected = expected_count(model, tally, problem, c, end)
    return count > 1.15 * expected + 3 * sqrt(expected)


cdef bint is_piled(
    Model model, const Tally* tally, Problem problem, const Candidate* c, bint at_top
) noexcept nogil:
    cdef const Cells* cells = &tally.cells
    cdef int64_t end = at_top * (cells.n - 1), inward = 1 - 2 * at_top
    if cells.n < 3 or (tally.of_intervals and extent(&cells.at[end])):
        return False
    if problem.law.discrete and cells.at[end].t in (problem.law.low, problem.law.high):
        return False
    if model.has_strays and not (
        model.low <= model.cells.t[at_top * (model.cells.n - 1)] <= model.high
    ):
        return False  # sentinels, which are among the strays
    if is_squeezed(model, tally, problem, c, at_top):
        return True
    # A tail that is merely heavier than the fit's rises on inwards.
    if cells.at[end].count < 1.5 * cells.at[end + inward].count:
        return False
    return is_unexplained(model, tally, problem, c, end, LEAST_PILE)


cdef double stray_gain(const Cells* cells, const double* ratios) noexcept nogil:
    """What an even background gains at best. `ratios` are of its density to the fit's."""
    cdef double slope, gain = 0, share = 0.05
    cdef int64_t i
    cdef int _
    for _ in range(12):
        slope = 0
        for i in range(cells.n):
            slope += cells.counts[i] * ratios[i] / (1 + share * (ratios[i] - 1))
        share *= slope / cells.total
    for i in range(cells.n):
        gain += cells.counts[i] * log(1 + share * (ratios[i] - 1))
    return gain


cdef int has_strays(Model model, const Candidate* c) except -1 nogil:
    """Whether the data reaches far beyond its bulk, and an even background would gain much."""
    cdef const Cells* cells = model.cells
    cdef double gain, level, reach = cells.t[cells.n - 1] - cells.t[0]
    cdef double* ratios
    cdef Terms terms
    cdef int64_t i
    if model.has_strays or model.law.of_scales or model.law.discrete:
        return False
    if not reach > 7 * (quantile(cells, 0.75) - quantile(cells, 0.25)) > 0:
        return False
    ratios = <double*>allocate(whole_tiles(cells.n) * sizeof(double))
    set_terms(model, c, &terms)
    mixture_loops.log_density(&terms, cells.t, whole_tiles(cells.n), ratios)
    level = log(sqrt(2 * M_PI) / reach)
    for i in range(cells.n):
        ratios[i] = exp(min(level - ratios[i], 300.0)) if isfinite(extent(&cells.at[i])) else 0
    gain = stray_gain(cells, ratios)
    free(ratios)
    return gain > max(12.0, 0.02 * cells.total)


cdef int misfit_doubts(
    Model model, const Tally* tally, Problem problem, const Candidate* c, const Spikes* spikes,
    int fitted,
) except -1 nogil:
    """The first `fitted` spikes are point masses of the fit."""
    cdef int s, ends = 0, doubts = 0
    cdef int64_t cell
    for s in range(spikes.size):
        cell = spikes.at[s].cell
        if cell == 0 or cell == tally.cells.n - 1:
            ends |= (s < fitted) << (cell > 0)
        elif s >= fitted and is_unexplained(model, tally, problem, c, cell, LEAST_SPIKE):
            doubts |= SPIKE
    for s in range(2):
        if not ends >> s & 1 and is_piled(model, tally, problem, c, s):
            doubts |= PILED_UP
    if has_strays(model, c) or c.stray > 0.499:
        doubts |= STRAYS
    return doubts
