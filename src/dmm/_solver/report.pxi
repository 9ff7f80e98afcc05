# From a maximum on the cells to a fit in the data's own units.

from libc.math cimport M_LN2, exp, ldexp, log, sqrt
from libc.stdint cimport int64_t

from ._base.native cimport MAX_K
from ._base.numeric cimport clamp, from_units, square
from ._family.native cimport MEAN, SCALE, SHAPE
from ._likelihood.native cimport (
    KNOWN, NARROWNESS_COST, Candidate, Model, cell_posterior, log_likelihood_offset,
)
from ._moments.native cimport Fit, Problem, add_component
from ._recording.native cimport Cell, Cells, Recording, Spike, Spikes, extent

# The ascent only approaches the edge of a domain. A mean is on it once it differs by this count.
cdef double EDGE_COUNT = 1e-3
# To compete with densities, an exact point mass is spread over this share of the gap around it.
# Ties prove it, so it must beat any component that the gaps would allow.
cdef double MASS_GAPS = 0.1
# The log of the greatest factor by which truncation may have thinned a component.
cdef double MOST_HIDDEN = 230


cdef double step_penalty(
    Model model, const Recording* recording, const Candidate* c
) noexcept nogil:
    """A component narrower than a step fits the noise in a count or two."""
    cdef double total = 0
    cdef int j
    for j in range(c.k if model.scales != KNOWN and model.law.can_collapse else 0):
        total -= log(min(steps_wide(model, recording, c, j), 1.0))
    return NARROWNESS_COST * total


cdef double atom_of(
    Model model, const Recording* recording, Problem problem, const Candidate* c, int j
) noexcept nogil:
    cdef double mean = c.at[j].theta[MEAN], count = c.at[j].weight * model.total
    cdef double atom = from_units(mean, recording.origin, recording.exponent * problem.power)
    cdef int i
    for i in range(problem.n_fixed if j < model.held else 0):
        if fixed_mean(recording, problem, i) == mean:
            return problem.fixed[i]
    if model.law.discrete:
        if atom * count < EDGE_COUNT and not model.recorded.low > -1:
            atom = 0
        elif (model.law.high * (1 - 2 * BELOW_TOP) - atom) * count < EDGE_COUNT:
            atom = atom if model.recorded.high < model.law.high else model.law.high
    return clamp(atom, problem.low, problem.high) if problem.bounded else atom


cdef inline bint is_clipped(Model model, const Cell* cell) noexcept nogil:
    if model.law.symmetric:
        return (cell.low == model.unclipped.high and cell.high == model.recorded.high) or (
            cell.low == -model.unclipped.low and cell.high == -model.recorded.low
        )
    return cell.high <= model.unclipped.low or cell.low >= model.unclipped.high


cdef double log_density_scale(Model model, const Recording* recording) noexcept nogil:
    """What turns the ascent's log-likelihood into one of densities, in the data's own units."""
    cdef const Cells* cells = model.cells
    cdef double dense = cells.total, value = log_likelihood_offset(model)
    cdef const Cell* cell
    cdef int64_t i
    for i in range(cells.n if cells.n_intervals else 0):
        cell = &cells.at[i]
        if cell.low == cell.high:
            continue
        # Intervals and clipped values have a probability, and no step to divide it by.
        if recording.of_intervals or is_clipped(model, cell):
            dense -= cell.count
        else:
            value -= cell.count * log(extent(cell))
    return value - dense * recording.exponent * M_LN2


cdef double add_point_masses(
    Model model, const Recording* recording, Problem problem, const Candidate* c,
    const Spikes* masses, bint rounded, Fit* fit,
) noexcept nogil:
    """Amend the log-likelihood. Returns what it would gain more if they were spread over a cell."""
    cdef double total = recording.cells.total, unit = ldexp(1, recording.exponent)
    cdef double density, shift, others = total, spread = 0
    cdef const Spike* mass
    cdef Cell cell
    cdef int s
    for s in range(masses.size):
        mass = &masses.at[s]
        cell = as_modelled(recording, problem, recording.cells.at[mass.cell], rounded)
        fit.record.log_likelihood += mass.count * log(mass.count / total)
        others -= mass.count
        spread -= mass.count * log(
            (extent(&cell) or mass.extent or MASS_GAPS * min(mass.gap, 1.0)) * unit
        )
        add_component(fit, mass.value, (mass.count - mass.rest) / total, 0, 0)
        if not mass.rest:
            continue
        density = max(expected_in(model, c, &cell) / (extent(&cell) or 1) / unit, 1e-300)
        fit.record.log_likelihood -= mass.rest * log(density / model.total)
        if recording.bin_width and mass.rest < mass.count:
            # The rest of a bin are other values, which have a density.
            shift = (mass.count - mass.rest) * log(1 - mass.rest / mass.count)
            shift += mass.rest * log(density / mass.count)
            fit.record.log_likelihood, spread = fit.record.log_likelihood + shift, spread - shift
    fit.record.log_likelihood += others * log(model.total / total)
    return spread


cdef void add_components(
    Model model, const Recording* recording, Problem problem, const Candidate* c, bint rounded,
    Fit* fit,
) noexcept nogil:
    cdef double weight, scale, correction = sheppard_variance(recording, problem, rounded)
    cdef int j
    for j in range(c.k):
        scale = problem.sigma if model.scales == KNOWN else c.at[j].theta[SCALE]
        if model.scales != KNOWN and model.law.of_locations:
            scale = ldexp(sqrt(max(square(scale) - correction, 0.0)), recording.exponent)
        weight = c.at[j].weight * model.total / recording.cells.total
        if model.truncated:
            weight *= exp(min(-model.last.visible[j].value, MOST_HIDDEN))
        add_component(
            fit, atom_of(model, recording, problem, c, j), weight, scale,
            c.at[j].theta[SHAPE] if model.law.n_parameters > SHAPE else 0,
        )


cdef double record_outliers(
    Model model, const Recording* recording, const Candidate* c, Fit* fit
) noexcept nogil:
    """Returns what the background's boost adds to the log-likelihood."""
    cdef double posterior[MAX_K + 1]
    cdef double own, underlying = 0, gain = 0, boost = background_boost(model)
    cdef int64_t i
    cdef int j
    for j in range(fit.k):
        underlying += fit.weights[j]
    fit.record.outliers = c.outliers * model.total / recording.cells.total
    # Beside the underlying mixture's density, which truncation has not raised.
    fit.record.outlier_log_density = log(
        (1 - fit.record.outliers) / underlying * model.outlier_density
    ) - recording.exponent * M_LN2
    for i in range(model.cells.n if boost > 1 + 1e-9 else 0):
        cell_posterior(model, c, &model.cells.at[i], posterior)
        own = 0
        for j in range(c.k):
            own += posterior[j]
        gain -= model.cells.at[i].count * log(own + posterior[c.k] / boost)
    return gain


cdef double report(
    Model model, const Recording* recording, Problem problem, const Candidate* c,
    const Spikes* masses, bint rounded, Fit* fit,
) noexcept nogil:
    """`c` must be the last evaluated. Returns the log-likelihood that fits compete on."""
    cdef double scale = fit.record.n / recording.cells.total, bonus = 0, boosted
    fit.k = 0
    fit.record.log_likelihood = c.penalized_loglik + c.penalty + log_density_scale(model, recording)
    add_components(model, recording, problem, c, rounded, fit)
    if masses.size:
        bonus = add_point_masses(model, recording, problem, c, masses, rounded, fit)
    if model.has_outliers and c.outliers > 1e-100:
        # Fits compete as they were maximised, but report the likelihood without the boost.
        boosted = record_outliers(model, recording, c, fit)
        fit.record.log_likelihood, bonus = fit.record.log_likelihood - boosted, bonus + boosted
    if (rounded or model.cells.n_intervals > 2) and not recording.of_intervals:
        fit.record.resolution = ldexp(recording.step, recording.exponent)
        fit.record.heaping = ldexp(recording.heap_step, recording.exponent)
    if rounded:
        bonus -= step_penalty(model, recording, c)
    fit.record.log_likelihood *= scale
    return fit.record.log_likelihood + (bonus - c.penalty) * scale
