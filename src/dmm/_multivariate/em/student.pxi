# Student t components (Peel and McLachlan 2000): their constants, and their degrees of freedom.

# The bounds on fitted degrees of freedom, as in one dimension.
cdef double LEAST_DF = 0.5, MOST_DF = 1000
# Of log(df). Newton's step is trusted only so far.
cdef double LONGEST_DF_STEP = 1
# From here up, the series below is exact to rounding.
cdef double SERIES_FROM = 20


cdef class Tails(Memory):
    """The degrees of freedom of one pass. A row's constant depends on how many cells it has."""

    cdef int d
    cdef double* df
    cdef double* constants
    # The cells of each row in a complete tile.
    cdef double* cells

    cdef double constant(self, int j, int cells) noexcept nogil:
        return self.constants[j * (self.d + 1) + cells]


cdef Tails tails_of(Gaussians model, double df):
    """`df` serves if the model has none of its own. None for Gaussians."""
    if not (df or model.nu[0]):
        return None
    cdef Tails tails = Tails.__new__(Tails)
    cdef double* constants
    cdef double nu
    tails.d = model.d
    tails.reserve(ROWS + <size_t>model.k * (model.d + 2))
    tails.cells = tails.take(ROWS)
    tails.df = tails.take(model.k)
    tails.constants = tails.free
    for i in range(ROWS):
        tails.cells[i] = model.d
    for j in range(model.k):
        nu = tails.df[j] = model.nu[j] if model.nu[j] else df
        constants = tails.take(model.d + 1)
        constants[1] = lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu / 2) / 2
        for p in range(2, model.d + 1):
            constants[p] = constants[p - 2] + log1p((p - 2) / nu)
    return tails


cdef void add_gamma_slopes(double x, double times, double* slopes) noexcept:
    """The first two derivatives of times * lgamma(x): Abramowitz and Stegun, 6.3.18 and 6.4.12."""
    while x < SERIES_FROM:
        slopes[0] -= times / x
        slopes[1] += times / (x * x)
        x += 1
    cdef double s = 1 / (x * x)
    slopes[0] += times * (log(x) - 0.5 / x - s * (1 - s * (0.1 - s * (1 - 1.05 * s) / 21)) / 12)
    slopes[1] += times * (0.5 * s + (1 + s * (1 - s * (0.2 - s * (1 - 1.4 * s) / 7)) / 6) / x)


cdef double next_df(double df, int d, const double* by_cells, const double* of_rows) noexcept:
    """Newton's step in log(df), on the t likelihood of a component's rows as in ECME (Liu and
    Rubin 1995). EM's own step would take hundreds of passes.

    `by_cells` is the weight of rows with each number of cells, and `of_rows` from `student_shares`.
    """
    cdef double slopes[2]
    cdef double count = 0, cells = 0, step
    slopes[0] = slopes[1] = 0
    for p in range(1, d + 1):
        if by_cells[p]:
            add_gamma_slopes((df + p) / 2, by_cells[p], slopes)
            count += by_cells[p]
            cells += by_cells[p] * p
    if count < NEARLY_EMPTY:
        return df
    add_gamma_slopes(df / 2, -count, slopes)
    cdef double slope = (df * (slopes[0] + of_rows[0]) - cells) / 2
    cdef double curvature = slope + df * df * slopes[1] / 4 + (cells + of_rows[1]) / 2
    step = slope / fmax(-curvature, fabs(slope) / LONGEST_DF_STEP) if slope else 0
    return clamp(df * exp(step), LEAST_DF, MOST_DF)
