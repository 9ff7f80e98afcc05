# The M-step, and EM: plain, or accelerated by SQUAREM (Varadhan and Roland 2008, scheme S3).
# For Student t, the scatter is divided by the rows' total weight (Kent, Tyler and Vardi 1994).

# As in scikit-learn, this much weight at the origin gives an empty component a mean.
cdef double EMPTY_MASS = 10 * DBL_EPSILON
# Linear scores lose about this many units in the last place, at most.
cdef double MOST_CANCELLATION = 1e6
# A component with less weight than this is empty, and only then is its mean drawn to the origin.
cdef double NEARLY_EMPTY = 1e-4
# While starts are compared, posteriors below exp of this are dropped.
cdef double ROUGH_CUTOFF = -16
# SQUAREM's first bound on a step, which grows by the factor after each step that reaches it.
cdef double FIRST_BOUND = 4, BOUND_FACTOR = 3
# A step of length 1 is plain EM, so one shorter than this is not worth its pass.
cdef double SHORTEST_STEP = 1.2
# The gain to come is at most this many times the last, for a rate of convergence up to 0.97.
cdef double STEPS_TO_COME = 30
# Keeps an extrapolated weight above the posteriors that are dropped, so that it can recover.
cdef double LEAST_LOG_WEIGHT = -60
# A change in the mean log density below this is rounding.
cdef double ROUNDING = 1e-14


cdef void add_products(
    double* cov, size_t d, const double* first, const double* shift, double mass
) noexcept:
    """Move the lower triangle of moments to an origin `shift` away."""
    cdef size_t a, b
    cdef double rest
    for a in range(d):
        rest = mass * shift[a] - first[a]
        for b in range(a + 1):
            cov[a * d + b] += rest * shift[b] - shift[a] * first[b]


cdef void start_products(double* cov, size_t d, const double* second, size_t width) noexcept:
    for a in range(d):
        memcpy(cov + a * d, second + a * width, (a + 1) * sizeof(double))


cdef void finish_products(double* cov, size_t d, double mass, const double* ridge) noexcept:
    cdef size_t a, b
    cdef double scale = 1 / mass
    for a in range(d):
        for b in range(a + 1):
            cov[a * d + b] = cov[b * d + a] = cov[a * d + b] * scale
        cov[a * d + a] += ridge[a]


cdef void set_variances(Sweep sweep, Rules rules, Gaussians out, size_t j) noexcept:
    cdef size_t c, d = out.d
    cdef double mass = sweep.sums.mass[j], total = 0
    cdef const double* first = sweep.sums.first + j * sweep.width
    cdef const double* second = sweep.sums.second + j * sweep.stride
    cdef const double* shift = out.whitened + j * d
    cdef double* cov = out.cov_of(j)
    for c in range(d):
        cov[c] = (second[c] + shift[c] * (mass * shift[c] - 2 * first[c])) / (mass + EMPTY_MASS)
        cov[c] += rules.ridge[c]
        total += cov[c]
    for c in range(d if out.kind == SPHERICAL else 0):
        cov[c] = total / d


cdef int set_shared_by_difference(Sweep sweep, Rules rules, Gaussians out) except -1:
    """The table's scatter, less that of the means."""
    cdef Gaussians whole = sweep.table.measure(True)
    cdef size_t j, a, b, d = out.d
    cdef double share
    cdef double* gap = out.room
    memcpy(out.cov, whole.cov, d * d * sizeof(double))
    for j in range(<size_t>out.k):
        share = sweep.sums.mass[j] / sweep.table.count
        for a in range(d):
            gap[a] = out.mu[j * d + a] - whole.mu[a]
            for b in range(a + 1):
                out.cov[a * d + b] -= share * gap[a] * gap[b]
    finish_products(out.cov, d, 1, rules.ridge)
    return 0


cdef double pooled_mass(Sweep sweep) noexcept:
    """What a tied scatter is divided by. Student t components count by their degrees of freedom,
    as parameter expansion has it (Liu, Rubin and Wu 1998), or EM would not end at a maximum."""
    cdef double df, count = 0, weighted_count = 0, weighted_mass = 0
    for j in range(sweep.k):
        df = 1 if sweep.tails is None else sweep.tails.df[j]
        count += sweep.count_of(j)
        weighted_count += df * sweep.count_of(j)
        weighted_mass += df * sweep.sums.mass[j]
    return weighted_mass * (count / weighted_count) if count else 0


cdef int set_covariances(Sweep sweep, Rules rules, Gaussians out) except -1:
    """`out.whitened` holds how far each mean has moved."""
    cdef Sums sums = sweep.sums
    cdef size_t j, c, d = out.d, width = sweep.width
    # About the origin of the second moments: a component's first moments, and its new mean.
    cdef double* first = out.room
    cdef double* shift = out.room + d
    cdef double gap
    if out.kind == TIED and sweep.squares == NO_SQUARES:
        return set_shared_by_difference(sweep, rules, out)
    for j in range(<size_t>out.k):
        if not out.has_triangles:
            set_variances(sweep, rules, out, j)
            continue
        if out.kind == FULL or j == 0:
            start_products(out.cov_of(j), d, sums.second + j * sweep.stride, sweep.width)
        for c in range(d):
            gap = 0
            if sweep.centre >= 0:
                gap = sweep.origins[j * width + c] - sweep.origins[sweep.centre * width + c]
            first[c] = sums.first[j * width + c] + sums.mass[j] * gap
            shift[c] = out.whitened[j * d + c] + gap
        add_products(out.cov_of(j), d, first, shift, sums.mass[j])
        if out.kind == FULL:
            finish_products(out.cov_of(j), d, sums.mass[j] + EMPTY_MASS, rules.ridge)
    if out.kind == TIED:
        finish_products(out.cov, d, pooled_mass(sweep) + EMPTY_MASS, rules.ridge)
    return 0


cdef bint maximise(Sweep sweep, Gaussians before, Rules rules, Gaussians out) except -1:
    """The model of the sums that `before` gave. False if a covariance is singular."""
    cdef Sums sums = sweep.sums
    cdef size_t j, c, k = out.k, d = out.d
    cdef double total = sums.mass[k] + k * EMPTY_MASS, prior, origin
    for j in range(k):
        total += sweep.count_of(j)
    for j in range(k):
        out.w[j] = (sweep.count_of(j) + EMPTY_MASS) / total
        out.nu[j] = before.nu[j] if before.nu[j] and rules.df else rules.df
        if rules.fits_df and sweep.tails is not None:
            out.nu[j] = next_df(out.nu[j], d, sums.by_cells + j * (d + 1), sums.slopes + 2 * j)
        prior = EMPTY_MASS if sums.mass[j] < NEARLY_EMPTY else 0
        for c in range(d):
            origin = before.mu[j * d + c]
            out.whitened[j * d + c] = (
                (sums.first[j * sweep.width + c] - prior * origin) / (sums.mass[j] + prior)
            )
            out.mu[j * d + c] = origin + out.whitened[j * d + c]
    out.w[k] = sums.mass[k] / total
    if rules.fixed:
        memcpy(out.cov, before.cov, 2 * out.shapes * out.size * sizeof(double))
        out.prepare(rules.outlier_log_density)
        return True
    set_covariances(sweep, rules, out)
    return out.factorise(rules)


cdef bint may_linearise(Table table, Gaussians model) except -1:
    if model.kind != TIED or model.w[model.k] > 0 or model.nu[0] or table.has_gaps:
        return False
    cdef Gaussians whole = table.measure(True)
    cdef size_t a, b, d = model.d
    cdef double cancellation = 0
    for a in range(d):
        for b in range(a + 1):
            cancellation += model.factor[a * d + b] ** 2 * whole.cov[b * d + b]
    return cancellation < MOST_CANCELLATION


cdef int pooling_centre(Table table, Gaussians model) noexcept:
    """A component whose mean may be the origin of all the tied products, or -1."""
    if model.kind != TIED or table.has_gaps:
        return -1
    for j in range(model.k):
        if dot(model.whitened + j * model.d, model.whitened + j * model.d, model.d) > (
            MOST_CANCELLATION
        ):
            return -1
    return (model.terms.centre - model.mu) // model.d


cdef class Ascent:
    """EM from a start. The stub describes the attributes."""

    cdef readonly Gaussians model
    cdef readonly double score, change
    cdef readonly bint failed, converged
    cdef readonly list scores
    cdef readonly object least_likely
    cdef Rules rules
    cdef double longest, df

    def __init__(self, Gaussians start, Rules rules, double df=0):
        if start.kind != rules.kind or start.d != rules.d:
            raise ValueError("the start does not follow the rules")
        self.model, self.rules, self.longest, self.scores = start, rules, FIRST_BOUND, []
        self.score, self.change, self.df = -INFINITY, INFINITY, df

    cdef Sweep open(self, Table table):
        if table.d != self.model.d:
            raise ValueError("the table has other columns than the model")
        cdef Sweep sweep = new_sweep(table, self.model.kind, self.model.k)
        sweep.tracks, sweep.df = True, self.df
        return sweep

    cdef Gaussians advance(self, Sweep sweep, Gaussians model, double* score):
        """The next model, or None; and the score of this one."""
        cdef Gaussians out = blank(model.kind, model.k, model.d)
        cdef bint linear = not self.df and may_linearise(sweep.table, model)
        cdef int squares = PRODUCTS if model.has_triangles else SQUARES
        if (self.df or model.nu[0]) and not self.rules.fixed:
            sweep.centre = pooling_centre(sweep.table, model)
        score[0] = sweep.run(model, NO_SQUARES if linear or self.rules.fixed else squares, linear)
        self.least_likely = None
        if sweep.tracks and not linear:
            self.least_likely = to_array(sweep.sums.least_likely, model.d)
        return out if isfinite(score[0]) and maximise(sweep, model, self.rules, out) else None

    cdef int accept(self, Gaussians model, double score) except -1:
        self.failed = model is None
        if model is not None:
            self.model, self.change, self.score = model, score - self.score, score
            self.scores.append(score)
        return 0

    cdef int plain_step(self, Sweep sweep) except -1:
        cdef double score
        cdef Gaussians model = self.advance(sweep, self.model, &score)
        return self.accept(model, score)

    @property
    def gain_to_come(self):
        return remaining(INFINITY, self.change)

    def step(self, Table table):
        self.plain_step(self.open(table))

    def run(self, Table table, double tolerance, int passes, bint rough=False):
        cdef Sweep sweep = self.open(table)
        cdef Gaussians first = None, second = None
        cdef long long last = table.passes + passes
        cdef double before = INFINITY
        if table.is_single:
            tolerance = fmax(tolerance, FLT_EPSILON * table.d)
        if rough:
            sweep.cutoff, sweep.tracks = ROUGH_CUTOFF, False
        self.converged = remaining(before, self.change) < tolerance
        while table.passes < last and not self.failed and not self.converged:
            first, second = second, self.model
            self.plain_step(sweep)
            self.converged = remaining(before, self.change) < tolerance
            before = self.change
            if first is not None and table.passes + 1 < last and not self.converged:
                self.accelerate(sweep, first, second)
                second, before = None, INFINITY
        return self

    cdef int accelerate(self, Sweep sweep, Gaussians first, Gaussians second) except -1:
        """Follow the parabola through the last three models, and keep the result if it gains."""
        cdef double score, length = step_length(first, second, self.model, self.rules)
        cdef Gaussians far
        length = fmin(length, self.longest)
        if self.failed or not length > SHORTEST_STEP:
            return 0
        far = extrapolate(first, second, self.model, length)
        while not far.factorise(self.rules) or far.raised > self.model.raised:
            length = (1 + length) / 2
            if length < SHORTEST_STEP:
                return 0
            far = extrapolate(first, second, self.model, length)
        far = self.advance(sweep, far, &score)
        if far is None or not score >= self.score:
            self.longest = fmax(length / 2, 2)
            return 0
        if length == self.longest:
            self.longest *= BOUND_FACTOR
        return self.accept(far, score)


cdef double remaining(double before, double change) noexcept:
    """A cautious guess at the gain to come, from the gains of two successive steps."""
    if before == INFINITY or fabs(change) < ROUNDING:
        return STEPS_TO_COME * fabs(change)
    return fabs(change) * (1 + (STEPS_TO_COME - 1) * fmin(fabs(change / before), 1) ** 2)


cdef double step_length(Gaussians a, Gaussians b, Gaussians c, Rules rules) noexcept:
    """The norm of the first difference over that of the second, in units of each component's
    own widths and weighed by its share."""
    cdef double speed = 0, bend = 0, unit
    cdef size_t i, j, at, k = a.k, d = a.d
    cdef const double* cov
    for j in range(k + rules.outliers):
        unit = 1 / fmax(c.w[j], 1e-300)
        speed += unit * (b.w[j] - a.w[j]) ** 2
        bend += unit * (c.w[j] - 2 * b.w[j] + a.w[j]) ** 2
    for j in range(k):
        cov = c.cov_of(j)
        for i in range(d):
            unit = 1 / cov[c.diagonal(i)]
            at = j * d + i
            speed += c.w[j] * unit * (b.mu[at] - a.mu[at]) ** 2
            bend += c.w[j] * unit * (c.mu[at] - 2 * b.mu[at] + a.mu[at]) ** 2
            at = cov - c.cov + c.diagonal(i)
            speed += 0.5 * c.w[j] * (unit * (b.cov[at] - a.cov[at])) ** 2
            bend += 0.5 * c.w[j] * (unit * (c.cov[at] - 2 * b.cov[at] + a.cov[at])) ** 2
    return sqrt(speed / bend) if bend > 0 else 1


cdef inline double along(double a, double b, double c, double length) noexcept:
    return a + length * (2 * (b - a) + length * ((c - b) - (b - a)))


cdef Gaussians extrapolate(Gaussians a, Gaussians b, Gaussians c, double length):
    cdef Gaussians far = blank(a.kind, a.k, a.d)
    cdef double total = 0
    cdef size_t i, k = a.k
    for i in range(k + 1, a.count_values()):
        far.w[i] = along(a.w[i], b.w[i], c.w[i], length)
    for i in range(k + (c.w[k] > 0)):
        far.w[i] = along(log(a.w[i]), log(b.w[i]), log(c.w[i]), length)
        far.w[i] = exp(fmax(fmin(far.w[i], 0), LEAST_LOG_WEIGHT))
        total += far.w[i]
    for i in range(k + 1):
        far.w[i] /= total
    for i in range(k):
        far.nu[i] = c.nu[i]
        if c.nu[i] != b.nu[i]:
            far.nu[i] = exp(along(log(a.nu[i]), log(b.nu[i]), log(c.nu[i]), length))
            far.nu[i] = clamp(far.nu[i], LEAST_DF, MOST_DF)
    return far
