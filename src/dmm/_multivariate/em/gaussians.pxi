# The parameters of a mixture in several dimensions, and the rules that constrain them.

cpdef enum Kind:
    FULL
    TIED
    DIAG
    SPHERICAL

# A pivot below this share of its own column's variance is rounding error.
cdef double LEAST_PIVOT = 1e-13


cdef class Memory:
    """Zeroed doubles that live as long as the object, aligned for vectors."""

    cdef void* block
    cdef double* free

    def __dealloc__(self):
        free(self.block)

    cdef int reserve(self, size_t count) except -1:
        self.block = calloc(count + 8, sizeof(double))
        if self.block == NULL:
            raise MemoryError
        self.free = <double*>((<size_t>self.block + 63) // 64 * 64)
        return 0

    cdef double* take(self, size_t count) noexcept:
        self.free += count
        return self.free - count


cdef int read_into(values, double* out, size_t count) except -1:
    cdef cnp.ndarray array = cnp.PyArray_FROM_OTF(
        values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST
    )
    if <size_t>cnp.PyArray_SIZE(array) != count:
        raise ValueError(f"expected {count} numbers, got {cnp.PyArray_SIZE(array)}")
    memcpy(out, cnp.PyArray_DATA(array), count * sizeof(double))
    return 0


cdef class Rules(Memory):
    """What the M-step may do. The stub describes the arguments."""

    cdef readonly Kind kind
    cdef readonly int d
    cdef readonly bint fixed, strict, outliers, fits_df
    cdef readonly double size, df, outlier_log_density
    cdef double* ridge
    cdef double* floors
    cdef double* variances

    def __init__(
        self, Kind kind, ridge, floors, variances, double size, bint fixed=False,
        outlier_log_density=None, double df=0, bint fits_df=False,
    ):
        self.df, self.fits_df = df, fits_df
        self.kind, self.d, self.size, self.fixed = kind, len(ridge), size, fixed
        self.outliers = outlier_log_density is not None
        self.outlier_log_density = outlier_log_density or 0
        self.reserve(3 * self.d)
        self.ridge = self.take(self.d)
        self.floors = self.take(self.d)
        self.variances = self.take(self.d)
        read_into(ridge, self.ridge, self.d)
        read_into(floors, self.floors, self.d)
        read_into(variances, self.variances, self.d)
        self.strict = not any(floors)

    def with_ridge(self, ridge):
        return self._changed(ridge, to_array(self.floors, self.d))

    def with_floors(self, floors):
        return self._changed(to_array(self.ridge, self.d), floors)

    cdef Rules _changed(self, ridge, floors):
        return Rules(
            self.kind, ridge, floors, to_array(self.variances, self.d), self.size, self.fixed,
            self.outlier_log_density if self.outliers else None, self.df, self.fits_df,
        )


cdef Gaussians blank(Kind kind, int k, int d):
    cdef Gaussians model = Gaussians.__new__(Gaussians)
    cdef size_t means = <size_t>k * d
    model.kind, model.k, model.d = kind, k, d
    model.has_triangles = kind == FULL or kind == TIED
    model.shapes = 1 if kind == TIED else k
    model.size = <size_t>d * d if model.has_triangles else d
    model.reserve(2 * (k + 1 + means + model.shapes * model.size + d) + k)
    model.w = model.take(k + 1)
    model.mu = model.take(means)
    model.cov = model.take(model.shapes * model.size)
    model.factor = model.take(model.shapes * model.size)
    model.bases = model.take(k + 1)
    model.nu = model.take(k)
    model.whitened = model.take(means)
    model.room = model.take(2 * d)
    return model


cdef class Gaussians(Memory):
    """Weights, means, covariances, and the factors that whiten by them. Python cannot change it."""

    cdef readonly Kind kind
    cdef readonly int k, d
    # There are `shapes` covariances and factors, of `size` values each.
    cdef int shapes
    cdef size_t size
    cdef readonly bint has_triangles
    # `w` ends with the outliers' share, and `mu` and `cov` follow it without a gap.
    cdef double* w
    cdef double* mu
    cdef double* cov
    cdef double* factor
    cdef double* bases
    # The degrees of freedom of Student t components, or zeros.
    cdef double* nu
    cdef double* whitened
    cdef double* room
    cdef Terms terms
    # How many pivots were held at a floor.
    cdef readonly int raised

    @staticmethod
    def of_covariances(Rules rules, weights, means, covariances, double outliers=0, df=None):
        cdef Gaussians model = _located(rules.kind, weights, means, outliers, df)
        read_into(covariances, model.cov, model.shapes * model.size)
        return model if model.factorise(rules) else None

    @staticmethod
    def of_factors(Kind kind, weights, means, factors, covariances=None, df=None):
        cdef Gaussians model = _located(kind, weights, means, 0, df)
        read_into(factors, model.factor, model.shapes * model.size)
        if covariances is not None:
            read_into(covariances, model.cov, model.shapes * model.size)
        model.prepare(0)
        return model

    @property
    def weights(self):
        return to_array(self.w, self.k)

    @property
    def outliers(self):
        return self.w[self.k]

    @property
    def means(self):
        return to_array(self.mu, <size_t>self.k * self.d).reshape(self.k, self.d)

    @property
    def df(self):
        return to_array(self.nu, self.k) if self.nu[0] else None

    @property
    def covariances(self):
        return _shaped(self, self.cov)

    @property
    def factors(self):
        return _shaped(self, self.factor)

    cdef size_t count_values(self) noexcept:
        return self.factor - self.w

    cdef double* cov_of(self, int j) noexcept:
        return self.cov + (0 if self.kind == TIED else j * self.size)

    cdef double* factor_of(self, int j) noexcept nogil:
        return self.factor + (0 if self.kind == TIED else j * self.size)

    cdef size_t diagonal(self, int c) noexcept:
        return <size_t>c * (self.d + 1) if self.has_triangles else c

    cdef void assign(self, Gaussians other) noexcept:
        """Copy a model of the same shape."""
        memcpy(self.w, other.w, (self.room - self.w) * sizeof(double))
        self.raised = other.raised
        _point_terms(self)

    cdef bint factorise(self, Rules rules) noexcept:
        """Derive all else from the weights, means and covariances. False if one is singular."""
        self.raised = 0
        for j in range(0 if self.nu[0] else self.k):
            self.nu[j] = rules.df
        for j in range(self.shapes):
            if not self.factorise_one(j, rules):
                return False
        self.prepare(rules.outlier_log_density)
        return True

    cdef bint factorise_one(self, int j, Rules rules) noexcept:
        cdef double* cov = self.cov_of(j)
        cdef double* factor = self.factor_of(j)
        cdef double least, own = 0 if rules.strict else LEAST_PIVOT
        cdef int c, raised
        if self.has_triangles:
            for c in range(self.d):
                self.room[c] = fmax(rules.floors[c], own * cov[self.diagonal(c)])
            raised = loops().invert_root(cov, self.d, self.room, self.room + self.d, factor)
            self.raised += raised
            return raised >= 0
        # Without floors, a single row still has the variance of its rounding.
        least = (DBL_EPSILON * self.mu[<size_t>j * self.d]) ** 2 if rules.strict else 0
        for c in range(self.d):
            if cov[c] < fmax(rules.floors[c], least):
                cov[c] = fmax(rules.floors[c], least)
                self.raised += 1
            if not 0 < cov[c] < INFINITY:
                return False
            factor[c] = 1 / sqrt(cov[c])
        return True

    cdef void prepare(self, double outlier_log_density) noexcept:
        """Fill `terms`, given the factors."""
        cdef double log_norm = 0
        cdef int j, c
        for j in range(self.k):
            if j < self.shapes:
                log_norm = -0.5 * self.d * log(2 * M_PI)
                log_norm += _log_determinant(self, self.factor_of(j))
            self.bases[j] = log(self.w[j]) + log_norm
        self.bases[self.k] = log(self.w[self.k]) + outlier_log_density
        _point_terms(self)
        if self.kind == TIED:
            for j in range(self.k):
                c = j * self.d
                self.whiten(self.mu + c, self.terms.centre, self.whitened + c)

    cdef void whiten(self, const double* x, const double* centre, double* out) noexcept:
        """By the first triangle."""
        cdef size_t a, b, d = self.d
        cdef double total
        for a in range(d):
            total = 0
            for b in range(a + 1):
                total += self.factor[a * d + b] * (x[b] - centre[b])
            out[a] = total


cdef double _log_determinant(Gaussians model, const double* factor) noexcept:
    """Multiplies while it safely can, since logarithms would dominate a small fit."""
    cdef double total = 0, product = 1, value
    for c in range(model.d):
        value = factor[model.diagonal(c)]
        if not 1e-100 < product < 1e100:
            total += log(product)
            product = 1
        product *= value
    return total + log(product)


cdef void _point_terms(Gaussians model) noexcept:
    cdef int j, heaviest = 0
    for j in range(model.k):
        if model.w[j] > model.w[heaviest]:
            heaviest = j
    model.terms.k, model.terms.bases, model.terms.factors = model.k, model.bases, model.factor
    model.terms.centre = model.mu + <size_t>heaviest * model.d
    if model.kind == TIED:
        model.terms.form, model.terms.means = ONE_TRIANGLE, model.whitened
    else:
        model.terms.form = OWN_TRIANGLES if model.kind == FULL else SCALES
        model.terms.means = model.mu


cdef Gaussians _located(Kind kind, weights, means, double outliers, df):
    cdef Gaussians model = blank(kind, len(means), len(means[0]))
    read_into(weights, model.w, model.k)
    read_into(means, model.mu, <size_t>model.k * model.d)
    model.w[model.k] = outliers
    if df is not None:
        read_into(df, model.nu, model.k)
    return model


cdef _shaped(Gaussians model, const double* values):
    shape = [model.shapes] + [model.d] * (1 + model.has_triangles)
    return to_array(values, model.shapes * model.size).reshape(shape)
