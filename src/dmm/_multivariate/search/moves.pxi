# Starts by k-means, and the moves that lead from one maximum to the basin of another.

# How far the halves of a split move, in standard deviations: the mean of a half-normal.
cdef double REACH = 0.8
# No column counts as narrower in the data than this share of a component, lest it decide the axis.
cdef double LEAST_SPREAD = 1e-3


cdef Gaussians even(Gaussians metric, int k):
    """k equal components with the covariance and factor of `metric`, to be given means."""
    cdef Gaussians model = blank(TIED if metric.has_triangles else DIAG, k, metric.d)
    for j in range(k):
        model.w[j] = 1.0 / k
    for j in range(model.shapes):
        memcpy(model.cov_of(j), metric.cov, metric.size * sizeof(double))
        memcpy(model.factor_of(j), metric.factor, metric.size * sizeof(double))
    return model


cdef class Seeder(Memory):
    """Each row's squared distance from the nearest seed, for k-means++ (Arthur and
    Vassilvitskii 2007)."""

    cdef Table table
    cdef Gaussians probe
    cdef Scratch scratch
    cdef double* nearest
    cdef double* trial
    cdef double* best

    def __init__(self, Table table, Gaussians metric):
        cdef size_t i, n = table.held.count * ROWS
        self.table, self.probe, self.scratch = table, even(metric, 1), new_scratch(1, table.d)
        self.reserve(3 * n)
        self.nearest = self.take(n)
        self.trial = self.take(n)
        self.best = self.take(n)
        for i in range(n):
            self.nearest[i] = 1

    cdef void draw(self, double mark, double* out) noexcept:
        """The row at which the sum of weight times distance reaches `mark`."""
        cdef Tile* tile
        cdef Py_ssize_t t, i, c, chosen = 0
        for t in range(self.table.held.count):
            tile = self.table.held.tiles + t
            for i in range(tile.n):
                if tile.weights[i] * self.nearest[t * ROWS + i] > 0:
                    chosen = t * ROWS + i
                    mark -= tile.weights[i] * self.nearest[chosen]
                    if mark < 0:
                        break
            if mark < 0:
                break
        for c in range(self.table.d):
            out[c] = self.table.held.tiles[chosen // ROWS].columns[c * ROWS + chosen % ROWS]

    cdef double attempt(self, double mark, bint is_first) except? -1:
        """Draw a seed into `probe`, and return the cost with it."""
        cdef Tile* tile
        cdef Py_ssize_t t, i
        cdef double cost = 0, distance
        self.draw(mark, self.probe.mu)
        self.probe.prepare(0)
        self.probe.bases[0] = 0
        for t in range(self.table.held.count):
            tile = self.table.held.tiles + t
            loops().log_terms(&self.probe.terms, tile, self.scratch.room, self.scratch.terms)
            for i in range(tile.n):
                distance = -self.scratch.terms[i]
                if not is_first:
                    distance = min(distance, self.nearest[t * ROWS + i])
                self.trial[t * ROWS + i] = distance
                cost += tile.weights[i] * distance
            spend(&self.table.watch, ROWS * (2 + self.probe.size // 4))
        return cost

    cdef int fill(self, Gaussians model, marks) except -1:
        """Each seed is the best of a row of `marks`."""
        cdef double cost, least, total = self.table.count
        cdef size_t j, d = model.d
        for j in range(<size_t>model.k):
            least = INFINITY
            for mark in marks[j]:
                cost = self.attempt(mark * total, j == 0)
                if not cost >= least or least == INFINITY:
                    least, self.best, self.trial = cost, self.trial, self.best
                    memcpy(model.mu + j * d, self.probe.mu, d * sizeof(double))
            total, self.nearest, self.best = least, self.best, self.nearest
        model.prepare(0)
        return 0


def seed(Table table, Gaussians metric, marks):
    if table.held is None or table.d != metric.d:
        raise ValueError("seeds come from a held table with the columns of the metric")
    cdef Gaussians model = even(metric, len(marks))
    Seeder(table, metric).fill(model, marks)
    return model


cdef int lloyd(Sweep sweep, Gaussians centres, int steps, double tolerance) except -1:
    cdef size_t j, c, d = centres.d
    cdef double score, before = -INFINITY
    for _ in range(steps):
        score = sweep.run(centres, NO_SQUARES, False)
        for j in range(<size_t>centres.k):
            for c in range(d if sweep.sums.mass[j] > 0 else 0):
                centres.mu[j * d + c] += sweep.sums.first[j * sweep.width + c] / sweep.sums.mass[j]
        centres.prepare(0)
        if score - before <= tolerance * (centres.bases[0] - score):
            break
        before = score
    return 0


def partition(Table table, Gaussians seeds, Rules rules, int steps=0, double tolerance=0):
    if not table.d == seeds.d == rules.d or rules.fixed and seeds.kind != TIED:
        raise ValueError("the seeds do not follow the rules")
    cdef Gaussians centres = blank(seeds.kind, seeds.k, seeds.d)
    cdef Gaussians out = blank(rules.kind, seeds.k, seeds.d)
    cdef Sweep sweep = new_sweep(table, rules.kind, seeds.k)
    centres.assign(seeds)
    sweep.hard = True
    lloyd(sweep, centres, steps, tolerance)
    sweep.run(centres, PRODUCTS if out.has_triangles else SQUARES, False)
    return out if maximise(sweep, centres, rules, out) else None


cdef void join(Gaussians model, int i, int j, double* mean, double* cov) noexcept:
    """The mean and covariance of two components together. They may overwrite the first one's."""
    cdef size_t a, b, d = model.d
    cdef double p = model.w[i] / (model.w[i] + model.w[j]), q = 1 - p, square = 0
    cdef double* gap = model.room
    cdef const double* one = model.cov_of(i)
    cdef const double* other = model.cov_of(j)
    for a in range(d):
        gap[a] = model.mu[j * d + a] - model.mu[i * d + a]
        mean[a] = model.mu[i * d + a] + q * gap[a]
        square += gap[a] * gap[a] / d
    for a in range(0 if model.kind == TIED else d):
        if model.kind == FULL:
            for b in range(d):
                cov[a * d + b] = p * one[a * d + b] + q * other[a * d + b] + p * q * gap[a] * gap[b]
        else:
            cov[a] = p * one[a] + q * other[a]
            cov[a] += p * q * (square if model.kind == SPHERICAL else gap[a] * gap[a])


def merge_costs(Gaussians model, Rules rules):
    cdef int i, j, k = model.k, d = model.d
    cdef Gaussians both = blank(model.kind, 1, d)
    cdef double cost, wi, wj
    cdef cnp.ndarray costs = np.full((k, k), np.inf)
    both.w[0] = 1
    for i in range(k):
        for j in range(i):
            wi, wj, cost = model.w[i], model.w[j], 0
            if model.kind == TIED:
                for c in range(d):
                    cost += (model.whitened[i * d + c] - model.whitened[j * d + c]) ** 2
                cost = 0.5 * log(1 + cost * wi * wj / (wi + wj))
            else:
                join(model, i, j, both.mu, both.cov)
                cost = 1e300
                if both.factorise(rules):
                    cost = wi * (model.bases[i] - log(wi)) + wj * (model.bases[j] - log(wj))
                    cost -= (wi + wj) * both.bases[0]
            (<double*>cnp.PyArray_DATA(costs))[i * k + j] = cost
    return costs


cdef Gaussians merged(Gaussians model, int kept, int freed, int source):
    """A copy in which `kept` has absorbed `freed`, whose slot then repeats `source`."""
    if kept == freed or source == freed or not 0 <= min(kept, freed, source) or (
        max(kept, freed, source) >= model.k
    ):
        raise ValueError("the move names the wrong components")
    cdef Gaussians out = blank(model.kind, model.k, model.d)
    cdef size_t d = model.d
    out.assign(model)
    join(out, kept, freed, out.mu + kept * d, out.cov_of(kept))
    out.w[kept] += out.w[freed]
    out.nu[freed] = out.nu[source]
    memcpy(out.mu + freed * d, out.mu + source * d, d * sizeof(double))
    if model.kind != TIED:
        memcpy(out.cov_of(freed), out.cov_of(source), out.size * sizeof(double))
    return out


cdef void scale_covariance(Gaussians model, int j, double scale) noexcept:
    for i in range(0 if model.kind == TIED else model.size):
        model.cov_of(j)[i] *= scale


cdef void find_axis(Gaussians model, int j, Rules rules, double* axis, int turns) noexcept:
    """From normal noise to a step of one standard deviation of component j. Each turn brings it
    nearer to the axis along which the component is longest, beside the data."""
    cdef size_t a, b, d = model.d
    cdef const double* cov = model.cov_of(j)
    cdef double* normal = model.room + d
    cdef double length
    for a in range(d):
        normal[a] = axis[a] / sqrt(cov[model.diagonal(a)])
    for _ in range(turns + 1):
        length = 0
        for a in range(d):
            axis[a] = 0 if model.has_triangles else cov[a] * normal[a]
            for b in range(d if model.has_triangles else 0):
                axis[a] += cov[a * d + b] * normal[b]
            length += axis[a] * normal[a]
        length = 1 / sqrt(fmax(length, 1e-300))
        for a in range(d):
            axis[a] *= length
            normal[a] = axis[a] / fmax(rules.variances[a], cov[model.diagonal(a)] * LEAST_SPREAD)


def split(Gaussians model, Rules rules, int kept, int freed, int source, noise, int turns):
    cdef Gaussians out = merged(model, kept, freed, source)
    cdef size_t a, b, d = model.d
    cdef double* axis = out.room
    cdef double* cov = out.cov_of(source)
    read_into(noise, axis, d)
    find_axis(out, source, rules, axis, turns)
    out.w[freed] = out.w[source] = out.w[source] / 2
    for a in range(d):
        out.mu[source * d + a] -= REACH * axis[a]
        out.mu[freed * d + a] += REACH * axis[a]
        if out.kind == DIAG:
            cov[a] -= (REACH * axis[a]) ** 2
        for b in range(d if out.kind == FULL else 0):
            cov[a * d + b] -= REACH * REACH * (axis[a] * axis[b])
    if out.kind != TIED:
        memcpy(out.cov_of(freed), cov, out.size * sizeof(double))
    return out if out.factorise(rules) else None


def insert(
    Gaussians model, Rules rules, int kept, int freed, int source, row, double share, double scale
):
    cdef Gaussians out = merged(model, kept, freed, source)
    read_into(row, out.mu + <size_t>freed * model.d, model.d)
    out.w[freed] = fmin(share, 0.5) * out.w[source]
    out.w[source] -= out.w[freed]
    scale_covariance(out, freed, scale)
    return out if out.factorise(rules) else None
