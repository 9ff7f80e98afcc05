# From a maximum on the cells to a fit in the data's own units.

from libc.math cimport exp, fabs, isfinite, ldexp, log, sqrt
from libc.stdint cimport int64_t

from .._base.native cimport COARSE_BINS, COARSE_STEP, COLLAPSED, FEW_VALUES, NOT_CONVERGED, UNSEEN
from .._base.numeric cimport clamp, from_units, square
from .._moments.native cimport Fit, Problem, add_component

cdef double LEAST_SEEN = 0.02


cdef double component_width(Model model, const Candidate* c, int j) noexcept nogil:
    """The standard deviation of the samples, not of their power."""
    return sqrt(c.mean[j]) if model.law.power == 2 else c.sd[j]


cdef double step_near(Model model, const Tally* tally, double mean) noexcept nogil:
    cdef int64_t near = nearest_cell(&tally.cells, 0 if model.law.power == 2 else mean)
    cdef double step = extent(&tally.cells.at[near])
    # Intervals may overlap, and the nearest is then one of many.
    return step if isfinite(step) and not (tally.of_intervals and step > tally.step) else tally.step


cdef double step_penalty(Model model, const Tally* tally, const Candidate* c) noexcept nogil:
    """A Gaussian narrower than a step fits the noise in a count or two, as a needle does."""
    cdef double total = 0
    cdef int j
    for j in range(c.k if model.spread != FIXED else 0):
        total += log(max(step_near(model, tally, c.mean[j]) / c.sd[j], 1.0))
    return NEEDLE_COST * total


cdef bint is_comb(Model model, const Tally* tally, const Candidate* c) noexcept nogil:
    """Whether one such Gaussian stands between two others, so that they retrace the grid."""
    cdef double step, gap
    cdef int j, other, sides
    for j in range(c.k if model.spread != FIXED else 0):
        step, sides = step_near(model, tally, c.mean[j]), 0
        for other in range(c.k):
            gap = c.mean[other] - c.mean[j]
            if other != j and fabs(gap) < 3 * step and max(c.sd[j], c.sd[other]) < 0.45 * step:
                sides |= 1 << (gap > 0)
        if sides == 3:
            return True
    return False


cdef double atom_of(
    Model model, const Tally* tally, Problem problem, const Candidate* c, int j
) noexcept nogil:
    cdef double atom = from_units(c.mean[j], tally.origin, tally.exponent * model.law.power)
    if j < model.held:
        return problem.fixed[model.fixed_index[j]]
    if model.law.discrete:
        # The climb only approaches the edge of the domain.
        if atom * c.w[j] * model.total < 1e-3 and not model.recorded.low > -1:
            atom = 0
        elif (model.law.high * (1 - 2e-14) - atom) * c.w[j] * model.total < 1e-3:
            atom = atom if model.recorded.high < model.law.high else model.law.high
    return clamp(atom, problem.low, problem.high) if problem.bounded else atom


cdef double seen_share(Model model, const Candidate* c, int j) noexcept nogil:
    """How much of a component lies between the limits, of either kind."""
    cdef double moments[5]
    cdef double low = model.recorded.low, high = model.recorded.high
    low, high = max(low, model.unclipped.low), min(high, model.unclipped.high)
    return exp(model.law.enclose(low, high, c.mean[j], c.sd[j], moments)) if low < high else 1


cdef int component_doubts(
    Model model, const Tally* tally, Problem problem, const Candidate* c, int j, bint rounded
) noexcept nogil:
    cdef double width = component_width(model, c, j)
    cdef bint is_free = model.spread != FIXED or not (model.law.has_sigma or j < model.held)
    cdef int doubts = 0
    if problem.needs_likelihood and c.w[j] * model.total > 0.5:
        doubts |= UNSEEN * (seen_share(model, c, j) < LEAST_SEEN and j >= model.held)
    if rounded and model.spread != FIXED and c.sd[j] <= model.least_sd:
        return doubts | COARSE_STEP
    if rounded and is_free and not model.law.discrete and step_near(model, tally, c.mean[j]):
        width /= step_near(model, tally, c.mean[j])
        return doubts | COARSE_STEP * (width < (0.25 if model.law.has_sigma else 0.1))
    if model.law.has_sigma:
        width = sqrt(max(square(width) - square(tally.width) / 12, 0.0))
    # Rounding to bins blurs like added variance only while they are narrower than this.
    if not rounded and (
        tally.width > width / (2 if model.law.has_sigma else 4)
        or tally.relative_width * c.mean[j] > 0.5 * c.sd[j]
    ):
        doubts |= COARSE_BINS
    if model.law.of_scales and is_free and c.mean[j] <= model.low and not problem.low > 0:
        doubts |= COLLAPSED
    if model.spread != FIXED and c.sd[j] < 1e-100:
        doubts |= COLLAPSED
    return doubts


cdef double log_density_scale(Model model, const Tally* tally) noexcept nogil:
    """What turns the climb's log-likelihood into one of densities, in the data's own units."""
    cdef const Cells* cells = model.cells
    cdef double dense = cells.total, value = log_likelihood_offset(model)
    cdef const Cell* cell
    cdef int64_t i
    for i in range(cells.n if cells.spans else 0):
        cell = &cells.at[i]
        if cell.low == cell.high:
            continue
        # Intervals and clipped values have a probability, and no step to divide it by.
        if tally.of_intervals or is_clipped(model, cell):
            dense -= cell.count
        else:
            value -= cell.count * log(extent(cell))
    return value - dense * tally.exponent * log(2)


cdef inline bint is_clipped(Model model, const Cell* cell) noexcept nogil:
    if model.law.power == 2:
        return (cell.low == model.unclipped.high and cell.high == model.recorded.high) or (
            cell.low == -model.unclipped.low and cell.high == -model.recorded.low
        )
    return cell.high <= model.unclipped.low or cell.low >= model.unclipped.high


cdef double add_point_masses(
    Model model, const Tally* tally, const Candidate* c, const Spikes* spikes, Fit* fit
) noexcept nogil:
    """Amend the log-likelihood. Returns what it would gain more if they were spread over a cell."""
    cdef double total = tally.cells.total, unit = ldexp(1, tally.exponent)
    cdef double rest, shift, others = total, spread = 0
    cdef const Spike* spike
    cdef const Cell* cell
    cdef int s
    for s in range(spikes.size):
        spike = &spikes.at[s]
        cell = &model.cells.at[spike.cell]
        rest = max(cell_mass(model, c, cell) / (extent(cell) or 1) / unit, 1e-300)
        fit.record.log_likelihood += spike.count * log(spike.count / total) - spike.rest * log(rest)
        others -= spike.count
        # Exact ties prove a point mass, so it must beat any Gaussian that the gaps would allow.
        spread -= spike.count * log((spike.reach or 0.1 * spike.gap) * unit)
        if tally.width:
            # The rest of a bin are other values, which have a density.
            shift = (spike.count - spike.rest) * log(1 - spike.rest / spike.count)
            shift += spike.rest * log(rest * model.total / spike.count)
            fit.record.log_likelihood, spread = fit.record.log_likelihood + shift, spread - shift
        add_component(fit, spike.value, (spike.count - spike.rest) / total, 0)
    fit.record.log_likelihood += others * log(model.total / total)
    return spread


cdef void add_components(
    Model model, const Tally* tally, Problem problem, const Candidate* c, bint rounded, Fit* fit
) noexcept nogil:
    cdef double weight, sigma = problem.sigma, blur = 0 if rounded else square(tally.width) / 12
    cdef int j
    for j in range(c.k):
        if model.spread != FIXED:
            sigma = ldexp(sqrt(max(square(c.sd[j]) - blur, 0.0)), tally.exponent)
        weight = c.w[j] * model.total / tally.cells.total
        weight *= exp(min(-model.visible[j].log_mass, 230.0))
        add_component(fit, atom_of(model, tally, problem, c, j), weight, sigma)
        fit.record.doubts |= component_doubts(model, tally, problem, c, j, rounded)


cdef void record_strays(
    Model model, const Tally* tally, const Candidate* c, Fit* fit
) noexcept nogil:
    cdef double underlying = 0, reach = model.stray_range.high - model.stray_range.low
    cdef int j
    for j in range(fit.k):
        underlying += fit.weights[j]
    fit.record.outliers = c.stray * model.total / tally.cells.total
    # Beside the underlying mixture's density, which truncation has not raised.
    fit.record.stray_log_density = (
        log((1 - fit.record.outliers) / underlying / reach) - tally.exponent * log(2)
    ) + log(model.stray_boost)


cdef double report(
    Model model, const Tally* tally, Problem problem, const Candidate* c, const Spikes* spikes,
    bint rounded, Fit* fit,
) noexcept nogil:
    """`c` must be the last evaluated. Returns the log-likelihood that fits compete on."""
    cdef double scale = fit.record.n / tally.cells.total, bonus = 0, boosted
    cdef int parameters = 2 * (c.k + spikes.size) - 1 + free_sigmas(model, c.k) - model.held
    fit.k = 0
    fit.record.doubts &= FEW_VALUES * (not problem.finds_sigma)
    fit.record.doubts |= NOT_CONVERGED * (not c.converged) | COLLAPSED * (c.pinned != 0)
    if rounded and (model.cells.spans == model.cells.n <= parameters or is_comb(model, tally, c)):
        fit.record.doubts |= COARSE_STEP
    fit.record.log_likelihood = c.height + c.penalty + log_density_scale(model, tally)
    add_components(model, tally, problem, c, rounded, fit)
    if spikes.size:
        bonus = add_point_masses(model, tally, c, spikes, fit)
    if model.has_strays and c.stray > 1e-100:
        record_strays(model, tally, c, fit)
        # Fits compete as they were climbed, but report the likelihood without the boost.
        boosted = gain_from_boost(model, c)
        fit.record.log_likelihood, bonus = fit.record.log_likelihood - boosted, bonus + boosted
    if rounded and not tally.of_intervals:
        fit.record.resolution = ldexp(tally.step, tally.exponent)
    if rounded:
        bonus -= step_penalty(model, tally, c)
    fit.record.log_likelihood *= scale
    return fit.record.log_likelihood + (bonus - c.penalty) * scale
