# Whether a maximum owes its likelihood to a degenerate component, and how much.

# A component that the ridge gives more than this share of a variance has no width of its own.
cdef double MOST_RIDGE = 0.9
# Nats. Only a group far from all others gains more than this by having a component to itself.
cdef double SMALL_PENALTY = 30
# Nor has one whose variance is rounding error: of its column's variance or, squared, of its mean.
cdef double FLAT_ROUNDING = 1e-12
# Nor one within this factor of its floor.
cdef double NEAR_FLOOR = 1.5
# Flatness is degenerate only where the data's variance is this many times the component's.
cdef double LEAST_CONTRAST = 100
# The rows that a covariance needs. A matrix needs more for each column, so that its least
# eigenvalue is not far below the truth.
cdef double FEWEST_ROWS = 5, ROWS_A_COLUMN = 1.5


cdef double pivot(Gaussians model, int j, int c) noexcept:
    """The variance of a column, given those before it."""
    return model.factor_of(j)[model.diagonal(c)] ** -2


cdef bint is_flat(Gaussians model, Rules rules, int j, int c) noexcept:
    cdef const double* row = model.factor_of(j) + model.diagonal(c)
    cdef double share = 0, own = FLAT_ROUNDING * model.cov_of(j)[model.diagonal(c)]
    for back in range(c + 1 if model.has_triangles else 1):
        share += rules.ridge[c - back] * row[-back] ** 2
    own = fmax(own, (FLAT_ROUNDING * model.mu[<size_t>j * model.d + c]) ** 2)
    return share > MOST_RIDGE or pivot(model, j, c) < fmax(NEAR_FLOOR * rules.floors[c], own)


cpdef double fewest_rows(Rules rules, int k, double size):
    """Fewer rows than this cannot support a covariance of their own."""
    if rules.kind == TIED:
        return 0
    cdef int columns = rules.d - 1 if rules.kind == FULL else 0
    return fmin(FEWEST_ROWS + ROWS_A_COLUMN * columns, size / (2 * k))


cdef class Degeneracy:
    """The stub describes the attributes."""

    cdef readonly int flat, small
    cdef readonly double flatness, flat_gain, small_gain

    def __init__(self, Gaussians model, Rules rules, Gaussians whole, double size):
        cdef int j, c, d = model.d
        cdef double share, contrast, least = fewest_rows(rules, model.k, size)
        if not model.d == whole.d == rules.d:
            raise ValueError("the models have different columns")
        self.flat = self.small = -1
        for j in range(0 if rules.fixed else model.shapes):
            share = 1 - model.w[model.k] if model.kind == TIED else model.w[j]
            if share * size < least:
                self.small = j
                self.small_gain += (SMALL_PENALTY + (1 if model.kind == SPHERICAL else d)) / size
            for c in range(d):
                contrast = pivot(whole, 0, c) / pivot(model, j, c)
                if self.small == j:
                    self.small_gain += 0.5 * share * log(fmax(contrast, 1))
                elif contrast > LEAST_CONTRAST and is_flat(model, rules, j, c):
                    if not is_flat(whole, rules, 0, c):
                        self.flat, self.flatness = j, self.flatness + share
                        self.flat_gain += 0.5 * share * log(contrast)


def flat_columns(Gaussians model, Rules rules, int j=0):
    if not 0 <= j < model.k:
        raise ValueError("the model has no such component")
    return [c for c in range(min(model.d, rules.d)) if is_flat(model, rules, j, c)]
