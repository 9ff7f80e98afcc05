# From the sums of an E step to an EM step (Dempster, Laird and Rubin 1977), or to a Newton system
# whose Hessian is that of Louis (1982): the complete-data information less the missing.

from libc.math cimport exp, sqrt

from .._base.native cimport MAX_PARAMETERS
from .._base.numeric cimport clamp
from .._family.native cimport MEAN, SCALE, Jet, triangle_index

# A component with a posterior count below this holds no data.
cdef double NO_COUNT = 1e-40
# The most that one step may change the log of a weight.
cdef double LONGEST_WEIGHT_STEP = 3


cdef inline double penalised_scale(Model model, double scale, double count) noexcept nogil:
    """The scale that is best under the penalty, given the one that is best without."""
    if not model.penalised or scale >= model.shared_scale:
        return scale
    return min(scale * sqrt(count / max(count - NARROWNESS_COST, 1e-9 * count)), model.shared_scale)


cdef void em_step(Model model, Candidate* c) noexcept nogil:
    """Also removes components that hold no data."""
    cdef double score[MAX_PARAMETERS]
    cdef double count, seen, ratio, pooled = 0, total = 0
    cdef double* theta
    cdef int j, p
    c.outliers = model.last.statistics.background_count if model.has_outliers else 0
    for j in range(c.k - 1, -1, -1):
        count, theta = model.last.sums[j].value, c.at[j].theta
        c.at[j].weight = count if count > NO_COUNT else NO_COUNT
        if not count > NO_COUNT:
            if c.k > 1 and j >= model.held:
                remove_component(c, j)
            continue
        for p in range(MAX_PARAMETERS):
            score[p] = model.last.sums[j].first[p] / count
        if model.truncated:
            # The values that were never recorded are missing data too.
            seen = max(exp(model.last.visible[j].value), 1e-100)
            count /= seen
            for p in range(MAX_PARAMETERS):
                score[p] = seen * (score[p] - model.last.visible[j].first[p])
        if j < model.held:
            ratio = model.law.em_step(theta, c.at[j].width, score, theta[MEAN], theta[MEAN])
        else:
            ratio = model.law.em_step(
                theta, c.at[j].width, score, model.lowest[MEAN], model.highest[MEAN]
            )
        pooled, total = pooled + count * ratio, total + count
        if model.scales == SEPARATE and not c.collapsed >> j & 1:
            theta[SCALE] = penalised_scale(model, theta[SCALE] * sqrt(ratio), count)
    if model.scales == SHARED and total and not c.collapsed:
        for j in range(c.k):
            c.at[j].theta[SCALE] *= sqrt(pooled / total)


cdef inline void add_block(
    Model model, int k, int j, const Jet* jet, double factor
) noexcept nogil:
    """Add a multiple of a jet's Hessian to the entries for the parameters of component j."""
    cdef System* system = &model.last.system
    cdef int p, q
    for p in range(free_parameters(model)):
        for q in range(p + 1):
            system.matrix[
                score_index(model, k, j, p) * system.size + score_index(model, k, j, q)
            ] += factor * jet.second[triangle_index(p, q)]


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


cdef void differentiate(Model model, int k) noexcept nogil:
    """The gradient and negative Hessian of the log-likelihood, with the weights left free."""
    cdef System* out = &model.last.system
    cdef const Jet* sums
    cdef int a, b, j, p, n = count_scores(model, k)
    out.size = n
    for a in range(n):
        out.gradient[a], out.scale[a] = 0, 0
        for b in range(a + 1):
            out.matrix[a * n + b] = model.last.statistics.outer[triangle_index(a, b)]
    for j in range(k):
        sums = &model.last.sums[j]
        out.gradient[j] = sums.value
        out.matrix[j * n + j] -= sums.value
        for p in range(free_parameters(model)):
            a = score_index(model, k, j, p)
            out.gradient[a] += sums.first[p]
            out.matrix[a * n + j] -= sums.first[p]
        add_block(model, k, j, sums, -1)
    if model.has_outliers:
        out.gradient[n - 1] = model.last.statistics.background_count
        out.matrix[n * n - 1] -= out.gradient[n - 1]
    # A truncated component is divided by its visible mass, which acts on its weight.
    for j in range(k * model.truncated):
        for p in range(free_parameters(model)):
            shear(out, score_index(model, k, j, p), j, -model.last.visible[j].first[p])
        add_block(model, k, j, &model.last.visible[j], model.last.sums[j].value)


cdef inline double tie_weight(System* out, int a, double expected) noexcept nogil:
    """Subtract each weight's expected count, so that the maximum is where they sum to 1."""
    out.scale[a] = max(out.gradient[a], expected)
    out.gradient[a] -= expected
    out.matrix[a * out.size + a] += expected
    return out.scale[a]


cdef inline bint is_free(
    Model model, const Candidate* c, int j, int p, double slope
) noexcept nogil:
    """A parameter is held if it is fixed, collapsed, or pressed against a bound."""
    cdef double value = c.at[j].theta[p]
    if (p == MEAN and j < model.held) or (p == SCALE and c.collapsed >> j & 1):
        return False
    return (value > model.lowest[p] or slope > 0) and (value < model.highest[p] or slope < 0)


cdef void newton_system(Model model, const Candidate* c) noexcept nogil:
    """In the logs of the weights and of the outliers' share, and the unconstrained parameters."""
    cdef System* out = &model.last.system
    cdef double mass, z, total = model.total, outliers = model.last.statistics.background_count
    cdef int a, b, j, p, n
    differentiate(model, c.k)
    n = out.size
    if model.has_outliers and c.outliers >= model.most_outliers and outliers > total * c.outliers:
        total = (total - outliers) / (1 - c.outliers)
    elif model.has_outliers:
        tie_weight(out, n - 1, total * c.outliers)
    for j in range(c.k):
        mass = tie_weight(out, j, total * c.at[j].weight)
        for p in range(free_parameters(model)):
            a = score_index(model, c.k, j, p)
            z = narrowness(model, c.at[j].theta[SCALE]) if p == SCALE else 0
            if z:
                out.gradient[a] += NARROWNESS_COST * min(z / NARROWNESS_EASING, 1.0)
                out.matrix[a * n + a] += (
                    NARROWNESS_COST / NARROWNESS_EASING * (z < NARROWNESS_EASING)
                )
            if is_free(model, c, j, p, out.gradient[a]):
                out.scale[a] += model.law.parameters[p].information * mass
                out.scale[a] += NARROWNESS_COST * (z > 0)
    for a in range(n):
        out.scale[a] = 1 / sqrt(out.scale[a]) if out.scale[a] else 0
        out.gradient[a] *= out.scale[a]
        for b in range(a + 1):
            out.matrix[a * n + b] *= out.scale[a] * out.scale[b]


cdef inline double weight_factor(
    const System* system, const double* solution, int a
) noexcept nogil:
    return exp(clamp(system.scale[a] * solution[a], -LONGEST_WEIGHT_STEP, LONGEST_WEIGHT_STEP))


cdef void take_step(Model model, Candidate* c, const double* solution) noexcept nogil:
    cdef const System* system = &model.last.system
    cdef double step[MAX_PARAMETERS]
    cdef int a, j, p
    for j in range(c.k):
        c.at[j].weight *= weight_factor(system, solution, j)
        for p in range(MAX_PARAMETERS):
            a, step[p] = score_index(model, c.k, j, p), 0
            # `constrain` hands a shared scale on from the first component.
            if p < free_parameters(model) and not (p == SCALE and model.scales == SHARED and j):
                step[p] = system.scale[a] * solution[a]
        model.law.move(c.at[j].theta, c.at[j].width, step)
    if model.has_outliers:
        c.outliers *= weight_factor(system, solution, system.size - 1)
