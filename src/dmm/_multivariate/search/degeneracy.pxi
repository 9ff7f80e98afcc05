# Whether a maximum owes its likelihood to a degenerate component, and how much.

# A component that the ridge gives more than this share of a variance has no width of its own.
cdef double MOST_RIDGE = 0.9
# Nats. Only a group far from all others gains more than this by having a component to itself.
cdef double HANDFUL_CHARGE = 30


cdef double pivot(Gaussians model, int j, int c) noexcept:
    """The variance of a column, given those before it."""
    return model.factor_of(j)[model.diagonal(c)] ** -2


cdef bint is_flat(Gaussians model, Rules rules, int j, int c) noexcept:
    cdef const double* row = model.factor_of(j) + model.diagonal(c)
    cdef double share = 0, own = 1e-12 * model.cov_of(j)[model.diagonal(c)]
    for back in range(c + 1 if model.has_triangles else 1):
        share += rules.ridge[c - back] * row[-back] ** 2
    own = fmax(own, 1e-24 * model.mu[<size_t>j * model.d + c] ** 2)
    return share > MOST_RIDGE or pivot(model, j, c) < fmax(1.5 * rules.floors[c], own)


cpdef double handful(Rules rules, int k, double size):
    """Fewer rows than this cannot support a covariance of their own."""
    if rules.kind == TIED:
        return 0
    return fmin(1.5 * rules.d + 3.5 if rules.kind == FULL else 5, size / (2 * k))


def assess(Gaussians model, Rules rules, Gaussians whole, double size):
    cdef int j, c, d = model.d
    cdef double share, usual, discount = 0, least = handful(rules, model.k, size)
    cdef int flat = -1, small = -1
    cdef bint is_small
    if not model.d == whole.d == rules.d:
        raise ValueError("the models have different columns")
    for j in range(0 if rules.fixed else model.shapes):
        share = 1 - model.w[model.k] if model.kind == TIED else model.w[j]
        is_small = share * size < least
        if is_small:
            small = j
            discount += (HANDFUL_CHARGE + (1 if model.kind == SPHERICAL else d)) / size
        for c in range(d):
            if is_small or (is_flat(model, rules, j, c) and not is_flat(whole, rules, 0, c)):
                usual = pivot(whole, 0, c)
                if is_small or usual > 100 * pivot(model, j, c):
                    flat = flat if is_small else j
                    discount += 0.5 * share * fmax(log(usual / pivot(model, j, c)), 0)
    return flat, small, discount


def flat_columns(Gaussians model, Rules rules):
    return [c for c in range(min(model.d, rules.d)) if is_flat(model, rules, 0, c)]
