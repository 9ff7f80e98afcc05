# Distances in float32, for tables of that type. Posteriors and all sums stay in float64.

# With fewer columns, the distances are too small a part of a pass.
cdef int FEWEST_SINGLE_COLUMNS = 16
# A bound on the squares of all that goes into a whitened row. Rounding them then moves its log
# density by about sqrt(this) * FLT_EPSILON, or 4e-4.
cdef double MOST_SINGLE_SQUARES = 1e7
# Factors within this ratio of 1 are far from the ends of the range of floats.
cdef double SINGLE_RANGE = 1e25
# Posteriors below exp of this are dropped: a hundredth of the rounding of the largest.
cdef double SINGLE_CUTOFF = -21


cdef class Singles(Memory):
    """A model's means and factors as floats."""

    cdef float* means
    cdef float* factors


cdef bint suits_singles(Gaussians model, int j) noexcept:
    """Not if a component is nearly flat, or very many of its widths from 0."""
    cdef size_t a, b, d = model.d
    cdef const double* factor = model.factor_of(j)
    cdef double total = 0, pivot
    cdef double* squares = model.room
    for a in range(d):
        pivot = factor[model.diagonal(a)]
        if not 1 / SINGLE_RANGE < pivot < SINGLE_RANGE:
            return False
        squares[a] = pivot * pivot
        for b in range(a if model.has_triangles else 0):
            squares[b] += factor[a * d + b] ** 2
    for a in range(d):
        total += squares[a] * (model.cov_of(j)[model.diagonal(a)] + model.mu[j * d + a] ** 2)
    return total < MOST_SINGLE_SQUARES


cdef Singles singles_of(Gaussians model):
    """None if the model needs doubles. A tied one has little to gain."""
    cdef size_t i, means = <size_t>model.k * model.d, factors = model.k * model.size
    if model.kind == TIED:
        return None
    for j in range(model.k):
        if not suits_singles(model, j):
            return None
    cdef Singles made = Singles.__new__(Singles)
    made.reserve((means + factors) // 2 + 1)
    made.means = <float*>made.free
    made.factors = made.means + means
    for i in range(means):
        made.means[i] = <float>model.mu[i]
    for i in range(factors):
        made.factors[i] = <float>model.factor[i]
    return made
