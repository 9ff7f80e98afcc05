# The likelihood of a mixture on cells: its value, its derivatives and the EM step.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, exp, fabs, isnan, log, sqrt
from libc.stdint cimport int64_t

from .._base.native cimport spend
from .._base.numeric cimport clamp, square
from .._simd.dispatch cimport Terms, mixture_loops, whole_tiles


cdef inline double narrowness(Model model, double sd) noexcept nogil:
    return log(model.shared_sd / sd) if model.penalised and sd < model.shared_sd else 0


cdef double total_penalty(Model model, const Candidate* c) noexcept nogil:
    cdef double z, eased, total = 0
    cdef int j
    for j in range(c.k):
        z = narrowness(model, c.sd[j])
        eased = min(z, NEEDLE_EASING)
        total += eased * (z - 0.5 * eased)
    return NEEDLE_COST / NEEDLE_EASING * total


cdef double set_terms(Model model, const Candidate* c, Terms* terms) noexcept nogil:
    """Returns the size of the terms, which sets the rounding error of their sum."""
    cdef double size = 1
    cdef int j
    terms.k, terms.curvature = c.k, -0.5 if model.law.has_sigma else 0
    for j in range(c.k):
        terms.centre[j], terms.precision[j] = c.mean[j], 1 / c.sd[j]
        if model.law.has_sigma:
            terms.base[j], terms.slope[j] = log(c.w[j] * terms.precision[j]), 0
        else:
            terms.base[j] = log(c.w[j]) + model.law.divergence(c.mean[j], model.reference)
            terms.slope[j] = c.sd[j] * model.law.natural_gap(c.mean[j], model.reference)
            size += c.w[j] * fabs(c.mean[j] * terms.slope[j] / c.sd[j])
        if model.truncated:
            terms.base[j] -= model.visible[j].log_mass
        size += c.w[j] * fabs(terms.base[j])
    return size


cdef inline bint has_vector_part(Model model) noexcept nogil:
    return model.cells.spans < model.cells.n and not model.has_strays


cdef void clear_statistics(Model model, int k) noexcept nogil:
    cdef int a, b
    model.stats.log_likelihood, model.stray_count = 0, 0
    for a in range(k):
        for b in range(5):
            model.stats.powers[a][b] = 0
    for a in range(3 * k + 1):
        for b in range(a + 1):
            model.stats.outer[a][b] = 0


cdef int evaluate(Model model, Candidate* c) except -1 nogil:
    """Constrain `c` and set its height."""
    cdef const Cells* cells = model.cells
    cdef Terms terms
    cdef double size
    cdef int j, work = 4
    constrain(model, c)
    c.penalty = total_penalty(model, c) if model.penalised else 0
    for j in range(c.k):
        model.visible[j].log_mass = 0 if not model.truncated else model.law.enclose(
            model.recorded.low, model.recorded.high, c.mean[j], c.sd[j], model.visible[j].moments
        )
    size = set_terms(model, c, &terms)
    if has_vector_part(model):
        mixture_loops.statistics(
            &terms, cells.t, cells.points, whole_tiles(cells.n), free_sigmas(model, c.k),
            &model.stats,
        )
    else:
        clear_statistics(model, c.k)
    if cells.spans or model.has_strays:
        add_cells(model, c, model.has_strays)
        size, work = 30 * size, 100
    c.height = model.stats.log_likelihood - c.penalty
    if isnan(c.height) or c.height == INFINITY:
        c.height = -INFINITY
    c.noise = 4 * DBL_EPSILON * (size * model.total + fabs(c.height))
    return spend(model.watch, work * c.k * cells.n)


cdef int evaluate_for_em(Model model, Candidate* c) except -1 nogil:
    """Find only what an EM step needs."""
    cdef const Cells* cells = model.cells
    cdef Terms terms
    if cells.spans or model.has_strays or model.truncated:
        return evaluate(model, c)
    constrain(model, c)
    set_terms(model, c, &terms)
    mixture_loops.moments(&terms, cells.t, cells.points, whole_tiles(cells.n), &model.stats)
    return spend(model.watch, 2 * c.k * cells.n)


cdef double log_likelihood_offset(Model model) noexcept nogil:
    """What the vector loop leaves out of the log-likelihood."""
    cdef const Cells* cells = model.cells
    cdef double total = 0
    cdef int64_t i
    if not has_vector_part(model):
        return 0
    if model.law.has_sigma and not cells.spans:
        return -0.5 * log(2 * M_PI) * cells.total
    for i in range(cells.n):
        if cells.points[i] and model.law.has_sigma:
            total -= 0.5 * log(2 * M_PI) * cells.points[i]
        elif cells.points[i]:
            total += cells.points[i] * model.law.log_density(cells.t[i], model.reference, 0)
    return total


cdef inline double widened(Model model, double sd, double count) noexcept nogil:
    """The sd that is best under the needle penalty, given the one that is best without."""
    if not model.penalised or sd >= model.shared_sd:
        return sd
    return min(sd * sqrt(count / max(count - NEEDLE_COST, 1e-9 * count)), model.shared_sd)


cdef void em_step(Model model, Candidate* c) noexcept nogil:
    """Also removes components that hold no data."""
    cdef double count, first, second, seen, shift, scatter, pooled = 0, total = 0
    cdef int j
    c.stray = model.stray_count
    for j in range(c.k - 1, -1, -1):
        count = c.w[j] = model.stats.powers[j][0]
        if not count > 1e-40:
            c.w[j] = 1e-40
            if c.k > 1 and j >= model.held:
                remove_component(c, j)
            continue
        first, second = model.stats.powers[j][1] / count, model.stats.powers[j][2] / count
        if model.truncated:
            # The values that were never recorded are missing data too.
            seen = max(exp(model.visible[j].log_mass), 1e-100)
            first = seen * (first - model.visible[j].moments[1])
            second = seen * (second - model.visible[j].moments[2]) + 1
            count /= seen
        shift = 0 if j < model.held else clamp(
            first, (model.low - c.mean[j]) / c.sd[j], (model.high - c.mean[j]) / c.sd[j]
        )
        # After a long move the scatter cancels; the bound leaves the next step a start.
        scatter = max(second - shift * (2 * first - shift), 1e-14 * second)
        pooled += count * scatter
        total += count
        c.mean[j] += c.sd[j] * shift
        if model.spread == SEPARATE and not c.pinned >> j & 1:
            c.sd[j] = widened(model, c.sd[j] * sqrt(scatter), count)
    if model.spread == SHARED and total and not c.pinned:
        for j in range(c.k):
            c.sd[j] *= sqrt(pooled / total)


cdef inline void add_bends(
    Model model, const Candidate* c, int j, const double* sums, double factor
) noexcept nogil:
    """Add the second derivatives of component j's density, from sums of powers 0 to 4."""
    cdef int n = model.system.size, m = c.k + j, s = sigma_index(model, c.k, j)
    cdef double* matrix = model.system.matrix
    matrix[m * n + m] += factor * (sums[2] - sums[0] + model.law.bend(c.mean[j]) * sums[1])
    if model.spread != FIXED:
        matrix[s * n + m] += factor * (sums[3] - 3 * sums[1])
        matrix[s * n + s] += factor * (sums[4] - 4 * sums[2] + sums[0])


cdef void shear(System* system, int a, int j, double amount) noexcept nogil:
    """Let a step in parameter a also move parameter j < a, by `amount` times as much."""
    cdef double* matrix = system.matrix
    cdef int b, n = system.size
    cdef double corner = matrix[a * n + a] + amount * (
        2 * matrix[a * n + j] + amount * matrix[j * n + j]
    )
    for b in range(n):
        matrix[max(a, b) * n + min(a, b)] += amount * matrix[max(j, b) * n + min(j, b)]
    matrix[a * n + a] = corner
    system.gradient[a] += amount * system.gradient[j]


cdef void allow_for_truncation(Model model, const Candidate* c, int j) noexcept nogil:
    """Component j is divided by its visible mass, which moves with its mean and sigma."""
    cdef System* system = &model.system
    cdef const double* moments = model.visible[j].moments
    cdef double count = model.stats.powers[j][0]
    cdef int n = system.size, m = c.k + j, s = sigma_index(model, c.k, j)
    shear(system, m, j, -moments[1])
    if model.spread != FIXED:
        shear(system, s, j, 1 - moments[2])
        system.matrix[s * n + m] -= count * moments[1] * (moments[2] - 1)
        system.matrix[s * n + s] -= count * square(moments[2] - 1)
    system.matrix[m * n + m] -= count * square(moments[1])
    add_bends(model, c, j, moments, count)


cdef void differentiate(Model model, const Candidate* c) noexcept nogil:
    """The gradient and negative Hessian of the log-likelihood, with the weights left free."""
    cdef System* out = &model.system
    cdef const double* sums
    cdef int a, b, j, s, k = c.k, n = 2 * k + free_sigmas(model, k) + model.has_strays
    out.size = n
    for a in range(n):
        out.gradient[a], out.scale[a] = 0, 0
        for b in range(a + 1):
            out.matrix[a * n + b] = model.stats.outer[a][b]
    for j in range(k):
        sums, s = model.stats.powers[j], sigma_index(model, k, j)
        out.gradient[j], out.gradient[k + j] = sums[0], sums[1]
        out.matrix[j * n + j] -= sums[0]
        out.matrix[(k + j) * n + j] -= sums[1]
        if model.spread != FIXED:
            out.gradient[s] += sums[2] - sums[0]
            out.matrix[s * n + j] -= sums[2] - sums[0]
        add_bends(model, c, j, sums, -1)
    if model.has_strays:
        out.gradient[n - 1] = model.stray_count
        out.matrix[n * n - 1] -= model.stray_count
    for j in range(k * model.truncated):
        allow_for_truncation(model, c, j)


cdef inline double tie_weight(System* out, int a, double expected) noexcept nogil:
    """Take each weight's expected count from the height, which then peaks where they sum to 1."""
    out.scale[a] = max(out.gradient[a], expected)
    out.gradient[a] -= expected
    out.matrix[a * out.size + a] += expected
    return out.scale[a]


cdef void newton_system(Model model, const Candidate* c) noexcept nogil:
    """In log weights, means (in sd), log sigmas, and the log share of strays."""
    cdef System* out = &model.system
    cdef double mass, z, total = model.total
    cdef int a, b, j, m, s, n
    differentiate(model, c)
    n = out.size
    if model.has_strays and c.stray >= model.most_strays and model.stray_count > total * c.stray:
        total = (total - model.stray_count) / (1 - c.stray)
    elif model.has_strays:
        tie_weight(out, n - 1, total * c.stray)
    for j in range(c.k):
        m, s, mass = c.k + j, sigma_index(model, c.k, j), tie_weight(out, j, total * c.w[j])
        if not (
            j < model.held
            or (c.mean[j] <= model.low and out.gradient[m] <= 0)
            or (c.mean[j] >= model.high and out.gradient[m] >= 0)
        ):
            out.scale[m] = mass
        if model.spread == FIXED or c.pinned >> j & 1:
            continue
        z = narrowness(model, c.sd[j])
        if z:
            out.gradient[s] += NEEDLE_COST * min(z / NEEDLE_EASING, 1.0)
            out.matrix[s * n + s] += NEEDLE_COST / NEEDLE_EASING * (z < NEEDLE_EASING)
        if c.sd[j] > model.least_sd or out.gradient[s] > 0:
            out.scale[s] += 2 * mass + NEEDLE_COST * (z > 0)
    for a in range(n):
        out.scale[a] = 1 / sqrt(out.scale[a]) if out.scale[a] else 0
        out.gradient[a] *= out.scale[a]
        for b in range(a + 1):
            out.matrix[a * n + b] *= out.scale[a] * out.scale[b]


cdef inline double growth(
    const System* system, const double* solution, int a, int most
) noexcept nogil:
    return exp(clamp(system.scale[a] * solution[a], -most, most))


cdef void take_step(Model model, Candidate* c, const double* solution) noexcept nogil:
    cdef const System* system = &model.system
    cdef double widening = 1
    cdef int j, k = c.k
    for j in range(k):
        c.w[j] *= growth(system, solution, j, 3)
        c.mean[j] = model.law.moved(c.mean[j], c.sd[j] * system.scale[k + j] * solution[k + j])
        if model.spread == SEPARATE or (model.spread == SHARED and j == 0):
            widening = growth(system, solution, 2 * k + j, 1)
        c.sd[j] *= widening
    if model.has_strays:
        c.stray *= growth(system, solution, system.size - 1, 3)
