# The likelihood of a mixture on cells: its value, its derivatives and the EM step.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, isnan, log, sqrt

from .._base.interrupt cimport spend
from .._base.numeric cimport clamp
from .._family.law cimport Law
from .._simd.dispatch cimport Statistics, Terms, mixture_loops, whole_tiles
from .cells cimport Cells, local_spacing


cdef class Model:
    """What is being maximised, and room for the work. Each thread has its own."""

    def __cinit__(self, Law law not None):
        self.law = law


# A Gaussian narrower than this many gaps between neighbouring values rests on one of them.
COLLAPSE_RATIO = 0.4


cdef inline int free_sigmas(Model model, int k) noexcept nogil:
    return 0 if model.spread == FIXED else 1 if model.spread == SHARED else k


cdef inline int sigma_index(Model model, int k, int j) noexcept nogil:
    return 2 * k + (j if model.spread == SEPARATE else 0)


cdef void remove_component(Candidate* c, int at) noexcept nogil:
    cdef int j, below = (1 << at) - 1
    c.k -= 1
    c.pinned = (c.pinned & below) | ((c.pinned >> 1) & ~below)
    for j in range(at, c.k):
        c.w[j], c.mean[j], c.sd[j] = c.w[j + 1], c.mean[j + 1], c.sd[j + 1]


cdef void constrain(Model model, Candidate* c) noexcept nogil:
    cdef double least, total = 0
    cdef int j
    for j in range(c.k):
        total += c.w[j]
    for j in range(c.k):
        c.w[j] = max(c.w[j] / total, 1e-200)
        c.mean[j] = clamp(c.mean[j], model.low, model.high)
        if not model.law.has_sigma:
            c.sd[j] = model.law.sd(c.mean[j], 0)
        elif model.spread == SHARED:
            c.sd[j] = max(c.sd[j], model.least_sd)
        elif model.spread == SEPARATE and not c.pinned >> j & 1:
            least = min(COLLAPSE_RATIO * local_spacing(model.cells, c.mean[j]), model.shared_sd)
            if c.sd[j] < max(least, model.least_sd):
                c.sd[j] = max(least, model.least_sd)
                c.pinned |= 1 << j


cdef int evaluate(Model model, Candidate* c) except -1 nogil:
    """Constrain `c` and set its log-likelihood, up to a constant."""
    cdef const Cells* cells = model.cells
    cdef Statistics* out = &model.stats
    cdef Terms terms
    cdef double size = 1
    cdef int j
    constrain(model, c)
    terms.k, terms.curvature = c.k, -0.5 if model.law.has_sigma else 0
    for j in range(c.k):
        terms.centre[j], terms.precision[j] = c.mean[j], 1 / c.sd[j]
        if model.law.has_sigma:
            terms.base[j], terms.slope[j] = log(c.w[j] / c.sd[j]), 0
        else:
            terms.base[j] = log(c.w[j]) + model.law.divergence(c.mean[j], model.reference)
            terms.slope[j] = c.sd[j] * model.law.natural_gap(c.mean[j], model.reference)
            size += c.w[j] * fabs(c.mean[j] * terms.slope[j] / c.sd[j])
        size += c.w[j] * fabs(terms.base[j])
    mixture_loops.statistics(
        &terms, cells.t, cells.counts, whole_tiles(cells.n), free_sigmas(model, c.k), out
    )
    c.log_likelihood = -INFINITY if isnan(out.log_likelihood) else out.log_likelihood
    c.noise = 4 * DBL_EPSILON * (size * model.total + fabs(c.log_likelihood))
    return spend(model.watch, 4 * c.k * cells.n)


cdef void em_step(Model model, Candidate* c) noexcept nogil:
    """Also removes components that hold no data."""
    cdef const double* sums
    cdef double shift, scatter, pooled = 0
    cdef int j
    for j in range(c.k - 1, -1, -1):
        sums = model.stats.powers[j]
        if not sums[0] > 1e-40 and c.k > 1:
            remove_component(c, j)
            continue
        shift = clamp(
            sums[1] / sums[0], (model.low - c.mean[j]) / c.sd[j], (model.high - c.mean[j]) / c.sd[j]
        )
        # After a long move the scatter cancels; the bound leaves the next step a start.
        scatter = max(sums[2] - shift * (2 * sums[1] - shift * sums[0]), 1e-14 * sums[2])
        pooled += scatter
        c.w[j] = sums[0]
        c.mean[j] += c.sd[j] * shift
        if model.spread == SEPARATE and not c.pinned >> j & 1:
            c.sd[j] *= sqrt(scatter / sums[0])
    if model.spread == SHARED:
        for j in range(c.k):
            c.sd[j] *= sqrt(pooled / model.total)


cdef void newton_system(Model model, const Candidate* c) noexcept nogil:
    """Gradient and negative Hessian in log weights, means (in sd) and log sigmas.

    The weights are left free, with the penalty total * sum(w), which peaks where they sum to 1.
    """
    cdef int a, b, j, m, s, k = c.k, n = 2 * k + free_sigmas(model, k)
    cdef System* out = &model.system
    cdef double* matrix = out.matrix
    cdef const double* sums
    cdef double mass, bend
    out.size = n
    for a in range(n):
        out.gradient[a], out.scale[a] = 0, 0
        for b in range(a + 1):
            matrix[a * n + b] = model.stats.outer[a][b]
    for j in range(k):
        sums = model.stats.powers[j]
        m, s = k + j, sigma_index(model, k, j)
        mass = max(sums[0], model.total * c.w[j])
        bend = model.law.bend(c.mean[j])
        out.gradient[j], out.gradient[m] = sums[0] - model.total * c.w[j], sums[1]
        out.scale[j], out.scale[m] = mass, mass
        matrix[j * n + j] -= out.gradient[j]
        matrix[m * n + j] -= sums[1]
        matrix[m * n + m] -= sums[2] - sums[0] + bend * sums[1]
        if (c.mean[j] <= model.low and sums[1] <= 0) or (c.mean[j] >= model.high and sums[1] >= 0):
            out.scale[m] = 0
        if model.spread != FIXED:
            out.gradient[s] += sums[2] - sums[0]
            matrix[s * n + j] -= sums[2] - sums[0]
            matrix[s * n + m] -= sums[3] - 3 * sums[1]
            matrix[s * n + s] -= sums[4] - 4 * sums[2] + sums[0]
            if not c.pinned >> j & 1:
                out.scale[s] += 2 * mass
    if model.spread == SHARED and c.sd[0] <= model.least_sd and out.gradient[2 * k] < 0:
        out.scale[2 * k] = 0
    for a in range(n):
        out.scale[a] = 1 / sqrt(out.scale[a]) if out.scale[a] else 0
        out.gradient[a] *= out.scale[a]
        for b in range(a + 1):
            matrix[a * n + b] *= out.scale[a] * out.scale[b]


cdef void take_step(Model model, Candidate* c, const double* solution) noexcept nogil:
    cdef const System* system = &model.system
    cdef double move
    cdef int j, s, k = c.k
    for j in range(k):
        c.w[j] *= exp(clamp(system.scale[j] * solution[j], -3, 3))
        move = c.sd[j] * system.scale[k + j] * solution[k + j]
        c.mean[j] = model.law.moved(c.mean[j], move)
        if model.spread != FIXED:
            s = sigma_index(model, k, j)
            c.sd[j] *= exp(clamp(system.scale[s] * solution[s], -1, 1))
