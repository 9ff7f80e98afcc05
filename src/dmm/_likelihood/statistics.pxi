# The E step: the log-likelihood of a candidate, and the sums from which its derivatives follow.
#
# Exact values go through the family's vector loop, if it has one, and Gaussians have one for
# intervals too. Other cells go one at a time.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, exp, fabs, isnan, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from .._base.native cimport MAX_K, MAX_SCORES, spend
from .._family.native cimport MEAN, Jet, add_density, triangle_index
from .._recording.native cimport Cell, Cells
from .._simd.dispatch cimport Statistics, Terms, mixture_loops, whole_tiles

cdef enum:
    # About the nanoseconds for one cell and one component, in a vector loop and outside it.
    VECTOR_WORK = 4
    INTERVAL_WORK = 10
    SCALAR_WORK = 100
    # The rounding error of a cell outside the vector loop, beside that of one inside.
    SCALAR_NOISE = 30

cdef double LOG_ROOT_TAU = 0.5 * log(2 * M_PI)
# Posteriors this many nats below the highest are 0, which keeps products clear of subnormals.
cdef double NEGLIGIBLE = 200


cdef inline bint has_vector_loop(Model model) noexcept nogil:
    """Without a scale, the loop leaves out a term that an even background does not share."""
    return model.tuned is not None and (model.law.of_locations or not model.has_outliers)


cdef inline bint uses_vector_loop(Model model) noexcept nogil:
    return has_vector_loop(model) and model.cells.n_intervals < model.cells.n


cdef inline bint uses_interval_loop(Model model) noexcept nogil:
    """A few intervals among many points are quicker one at a time."""
    return model.tuned is not None and model.law.of_locations and (
        SCALAR_WORK * model.cells.n_intervals > (INTERVAL_WORK - VECTOR_WORK) * model.cells.n
    )


cdef inline double log_weight(Model model, const Candidate* c, int j) noexcept nogil:
    """Of the whole component, of which truncation may show only a part."""
    return log(c.at[j].weight) - (model.last.visible[j].value if model.truncated else 0)


cdef double set_terms(Model model, const Candidate* c, Terms* terms) noexcept nogil:
    """For the vector loop. Returns the terms' size, which sets the rounding error of their sum."""
    cdef double mean, width, size = 1
    cdef int j
    terms.k, terms.curvature = c.k, -0.5 if model.law.of_locations else 0
    terms.has_background = model.has_outliers
    if model.has_outliers:
        terms.background = log(c.outliers * model.outlier_density)
    for j in range(c.k):
        mean, width = c.at[j].theta[MEAN], c.at[j].width
        terms.centre[j], terms.precision[j], terms.slope[j] = mean, 1 / width, 0
        if model.law.of_locations:
            terms.base[j] = log(c.at[j].weight * terms.precision[j]) - LOG_ROOT_TAU
        else:
            terms.base[j] = log(c.at[j].weight) + model.tuned.divergence(mean, model.reference)
            terms.slope[j] = width * model.tuned.natural_gap(mean, model.reference)
            size += c.at[j].weight * fabs(mean * terms.slope[j] / width)
        if model.truncated:
            terms.base[j] -= model.last.visible[j].value
        size += c.at[j].weight * fabs(terms.base[j])
    return size


cdef double log_likelihood_offset(Model model) noexcept nogil:
    """What the vector loop leaves out of the log-likelihood."""
    cdef const Cells* cells = model.cells
    cdef double total = 0
    cdef int64_t i
    for i in range(cells.n if uses_vector_loop(model) and not model.law.of_locations else 0):
        if cells.points[i]:
            total += cells.points[i] * model.tuned.log_pdf(cells.t[i], model.reference, 0)
    return total


cdef void prepare_member(Model model, const Candidate* c, int j) noexcept nogil:
    cdef Member* member = &model.last.members[j]
    memcpy(member.theta, c.at[j].theta, sizeof(member.theta))
    member.width = c.at[j].width
    model.law.prepare(member)


cdef double outlier_mass(Model model, double low, double high) noexcept nogil:
    cdef Limits ends = model.outlier_range
    return max(min(high, ends.high) - max(low, ends.low), 0.0) * model.outlier_density


cdef double share_out(
    Model model, const Candidate* c, const double* log_weights, const Cell* cell, Jet* jets,
    double* posterior,
) noexcept nogil:
    """The log-likelihood of one sample. The posterior of any outliers follows the components'."""
    cdef double total = 0, peak = -INFINITY
    cdef bint is_point = cell.low == cell.high
    cdef int j, n = c.k + model.has_outliers
    for j in range(c.k):
        if is_point:
            jets[j] = model.law.log_density(&model.last.members[j], cell.t)
        else:
            jets[j] = model.law.enclose(&model.last.members[j], cell.low, cell.high)
        posterior[j] = log_weights[j] + jets[j].value
    if model.has_outliers:
        posterior[c.k] = log(c.outliers * (
            model.outlier_density if is_point else outlier_mass(model, cell.low, cell.high)
        ))
    for j in range(n):
        if posterior[j] > peak:
            peak = posterior[j]
    for j in range(n):
        if posterior[j] == peak:
            posterior[j] = 1
        else:
            posterior[j] = exp(posterior[j] - peak) if posterior[j] > peak - NEGLIGIBLE else 0
        total += posterior[j]
    for j in range(n):
        posterior[j] *= 1 / total
    return peak + log(total)


cdef double cell_posterior(
    Model model, const Candidate* c, const Cell* cell, double* posterior
) noexcept nogil:
    """`share_out` for one cell. Under truncation, `c` must be the last evaluated."""
    cdef double log_weights[MAX_K]
    cdef Jet jets[MAX_K]
    cdef int j
    for j in range(c.k):
        prepare_member(model, c, j)
        log_weights[j] = log_weight(model, c, j)
    return share_out(model, c, log_weights, cell, jets, posterior)


cdef void add_cell(
    Model model, int k, const Jet* jets, const double* posterior, double count
) noexcept nogil:
    cdef Statistics* statistics = &model.last.statistics
    cdef double score[MAX_SCORES]
    cdef double counted
    cdef double* row
    cdef int a, b, j, p, size = count_scores(model, k), n_free = free_parameters(model)
    memset(score, 0, size * sizeof(double))
    for j in range(k):
        if posterior[j]:
            score[j] = posterior[j]
            for p in range(n_free):
                score[score_index(model, k, j, p)] += posterior[j] * jets[j].first[p]
            add_density(&model.last.sums[j], &jets[j], count * posterior[j])
    if model.has_outliers:
        score[size - 1] = posterior[k]
        statistics.background_count += count * posterior[k]
    for a in range(size):
        counted, row = count * score[a], statistics.outer + triangle_index(a, 0)
        for b in range(a + 1 if counted else 0):
            row[b] += counted * score[b]


cdef void add_cells(Model model, const Candidate* c, bint with_points) noexcept nogil:
    cdef double log_weights[MAX_K]
    cdef double posterior[MAX_K + 1]
    cdef Jet jets[MAX_K]
    cdef const Cell* cell
    cdef int64_t i
    cdef int j
    for j in range(c.k):
        if not model.truncated:
            prepare_member(model, c, j)
        log_weights[j] = log_weight(model, c, j)
    for i in range(model.cells.n):
        cell = &model.cells.at[i]
        if with_points or cell.low != cell.high:
            model.last.statistics.log_likelihood += cell.count * share_out(
                model, c, log_weights, cell, jets, posterior
            )
            add_cell(model, c.k, jets, posterior, cell.count)


cdef void clear_statistics(Model model, int k) noexcept nogil:
    cdef Statistics* statistics = &model.last.statistics
    statistics.log_likelihood, statistics.background_count = 0, 0
    memset(model.last.sums, 0, k * sizeof(Jet))
    memset(statistics.outer, 0, triangle_index(count_scores(model, k), 0) * sizeof(double))


cdef inline void sum_powers(Model model, const Candidate* c) noexcept nogil:
    cdef int j
    for j in range(c.k):
        model.last.sums[j] = model.tuned.from_powers(c.at[j].theta, model.last.statistics.powers[j])


cdef double add_intervals(Model model, const Candidate* c, bint with_outer) noexcept nogil:
    """Returns the size of the terms, as `set_terms` does."""
    cdef const Cells* cells = model.cells
    cdef Terms terms
    cdef double size = set_terms(model, c, &terms)
    cdef int j
    terms.background_low, terms.background_high = model.outlier_range.low, model.outlier_range.high
    for j in range(c.k):
        terms.log_sigma[j] = log(c.at[j].width)
    mixture_loops.interval_statistics(
        &terms, cells.lows, cells.highs, cells.counts, cells.n, free_scales(model, c.k), with_outer,
        &model.last.statistics,
    )
    sum_powers(model, c)
    return size


cdef double add_points(Model model, const Candidate* c) noexcept nogil:
    """Returns the size of the terms, as `set_terms` does."""
    cdef const Cells* cells = model.cells
    cdef Terms terms
    cdef double size = set_terms(model, c, &terms)
    mixture_loops.statistics(
        &terms, cells.t, cells.points, whole_tiles(cells.n), free_scales(model, c.k),
        &model.last.statistics,
    )
    sum_powers(model, c)
    return size


cdef int evaluate(Model model, Candidate* c) except -1 nogil:
    """Constrain `c`, set its penalized log-likelihood, and fill `model.last`."""
    cdef bint by_vectors = uses_vector_loop(model)
    cdef double size = 1
    cdef int j, work = VECTOR_WORK
    constrain(model, c)
    for j in range(c.k * model.truncated):
        prepare_member(model, c, j)
        model.last.visible[j] = model.law.enclose(
            &model.last.members[j], model.recorded.low, model.recorded.high
        )
    if uses_interval_loop(model):
        size, work = SCALAR_NOISE * add_intervals(model, c, True), INTERVAL_WORK
    else:
        if by_vectors:
            size = add_points(model, c)
        else:
            clear_statistics(model, c.k)
        if model.cells.n_intervals or not by_vectors:
            add_cells(model, c, not by_vectors)
            size, work = SCALAR_NOISE * size, SCALAR_WORK
    c.penalty = total_penalty(model, c)
    c.penalized_loglik = model.last.statistics.log_likelihood - c.penalty
    if isnan(c.penalized_loglik) or c.penalized_loglik == INFINITY:
        c.penalized_loglik = -INFINITY
    c.noise = 4 * DBL_EPSILON * (size * model.total + fabs(c.penalized_loglik))
    return spend(model.watch, work * c.k * model.cells.n)


cdef int evaluate_for_em(Model model, Candidate* c) except -1 nogil:
    """Find only what an EM step needs: the values and the gradients of the sums."""
    cdef const Cells* cells = model.cells
    cdef Terms terms
    if uses_interval_loop(model) and not model.truncated:
        constrain(model, c)
        add_intervals(model, c, False)
        return spend(model.watch, INTERVAL_WORK * c.k * cells.n)
    if model.tuned is None or cells.n_intervals or model.has_outliers or model.truncated:
        return evaluate(model, c)
    constrain(model, c)
    set_terms(model, c, &terms)
    mixture_loops.moments(
        &terms, cells.t, cells.points, whole_tiles(cells.n), &model.last.statistics
    )
    sum_powers(model, c)
    return spend(model.watch, VECTOR_WORK * c.k * cells.n)


cdef void fill_log_terms(
    Model model, const Candidate* c, const double* t, int64_t n, double* densities,
    double* posteriors,
) noexcept nogil:
    """At n points, the log density of the components of `c` or their posteriors, by rows.

    One output is NULL. Both have room for whole tiles.
    """
    cdef double log_weights[MAX_K]
    cdef double posterior[MAX_K + 1]
    cdef Jet jets[MAX_K]
    cdef Candidate alone = c[0]
    cdef Terms terms
    cdef Cell point
    cdef double value
    cdef int64_t i
    cdef int j
    if model.tuned is not None and (posteriors != NULL or model.law.of_locations):
        set_terms(model, c, &terms)
        if posteriors != NULL:
            mixture_loops.posterior(&terms, t, whole_tiles(n), posteriors)
        else:
            mixture_loops.log_density(&terms, t, whole_tiles(n), densities)
        return
    alone.outliers = 0
    for j in range(c.k):
        prepare_member(model, c, j)
        log_weights[j] = log_weight(model, c, j)
    for i in range(n):
        point = Cell(t[i], 1, t[i], t[i])
        value = share_out(model, &alone, log_weights, &point, jets, posterior)
        if posteriors != NULL:
            memcpy(posteriors + i * c.k, posterior, c.k * sizeof(double))
        else:
            densities[i] = value
