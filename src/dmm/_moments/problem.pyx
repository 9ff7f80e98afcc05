# What the solver is asked, and what it answers.

cpdef enum Doubt:
    FEW_VALUES = 1
    NO_SOLUTION = 2
    LOST_PRECISION = 4
    UNCERTIFIED = 8
    DOMINATED = 16
    SIGMA_TOO_LARGE = 32
    OUTSIDE_INTERVAL = 64
    NOT_CONVERGED = 128
    COARSE_BINS = 256
    COLLAPSED = 512
    FAR_APART = 1024

cdef enum Projector:
    NOT_PROJECTED
    COMPILED
    SDP

cdef struct Settings:
    int k
    double batches
    Family family
    double sigma  # 0 when unknown, or not Gaussian
    bint bounded  # whether low and high, in units of the mean, were given
    double low, high
    bint optimal_weighting
    const double* weight_root  # lower Cholesky factor of a given matrix, or NULL
    bint force_sdp, refine, equal_variance
    # Python functions: the cvxpy projection, and the solver in high precision.
    PyObject* sdp
    PyObject* precise

cdef struct Fit:
    Fault fault
    int k, doubts, digits
    Projector projector
    double n, residual, log_likelihood
    double atoms[MAX_K]
    double weights[MAX_K]
    double sigmas[MAX_K]


cdef inline bint finds_sigma(const Settings* settings) noexcept nogil:
    return settings.family.kind == GAUSSIAN and settings.sigma == 0


cdef inline int needed_order(const Settings* settings) noexcept nogil:
    return (4 if settings.family.kind == SQUARED else 2) * settings.k


cdef inline double effective_size(const PowerSums* sums) noexcept nogil:
    """The sample size for tolerances. Weights scaled below 1 do not make the data fewer."""
    return max(sums.sums[0], <double>sums.rows)


cdef void add_component(Fit* fit, double atom, double weight, double sigma) noexcept nogil:
    """Insert in order, keeping only distinct components of positive weight."""
    cdef int j, at = 0
    if weight <= 0:
        return
    while at < fit.k and (
        fit.atoms[at] < atom or (fit.atoms[at] == atom and fit.sigmas[at] < sigma)
    ):
        at += 1
    if at < fit.k and fit.atoms[at] == atom and fit.sigmas[at] == sigma:
        fit.weights[at] += weight
        return
    for j in range(fit.k, at, -1):
        fit.atoms[j], fit.weights[j] = fit.atoms[j - 1], fit.weights[j - 1]
        fit.sigmas[j] = fit.sigmas[j - 1]
    fit.atoms[at], fit.weights[at], fit.sigmas[at] = atom, weight, sigma
    fit.k += 1


cdef class Problem:
    """Settings that Python has validated, and the objects they point to."""

    cdef Settings settings
    cdef object references

    def __cinit__(
        self, int k, family, double sigma, interval, bint optimal_weighting,
        cnp.ndarray weight_root, bint force_sdp, bint refine, bint equal_variance, double batches,
        sdp, precise,
    ):
        cdef Settings* settings = &self.settings
        if not 1 <= k <= MAX_K:
            raise ValueError(f"k must be from 1 to {MAX_K}")
        settings.k, settings.sigma, settings.batches = k, sigma, batches
        settings.family.kind, settings.family.curvature, settings.family.mean_per_atom = family
        settings.bounded = interval is not None
        if settings.bounded:
            settings.low = interval[0] * settings.family.mean_per_atom
            settings.high = interval[1] * settings.family.mean_per_atom
        settings.optimal_weighting = optimal_weighting
        if weight_root is not None:
            weight_root = np.ascontiguousarray(weight_root[:2 * k - 1, :2 * k - 1], np.float64)
            if weight_root.size != (2 * k - 1) ** 2:
                raise ValueError("the weight matrix is too small")
            settings.weight_root = <const double*>cnp.PyArray_DATA(weight_root)
        settings.force_sdp, settings.refine = force_sdp, refine
        settings.equal_variance = equal_variance
        settings.sdp, settings.precise = <PyObject*>sdp, <PyObject*>precise
        self.references = (weight_root, sdp, precise)
