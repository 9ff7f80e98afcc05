# What the solver is asked, and what it answers.

from libc.math cimport INFINITY
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.native cimport MAX_K, from_sequence
from .._family.native cimport MomentLaw

cpdef enum Projector:
    NOT_PROJECTED
    COMPILED
    SDP


cdef void add_component(
    Fit* fit, double atom, double weight, double sigma, double shape
) noexcept nogil:
    """Insert in order, keeping only distinct components of positive weight."""
    cdef int j, at = 0
    if weight <= 0:
        return
    while at < fit.k and (
        fit.atoms[at] < atom or (fit.atoms[at] == atom and fit.sigmas[at] < sigma)
    ):
        at += 1
    if at < fit.k and fit.atoms[at] == atom and fit.sigmas[at] == sigma and fit.shapes[at] == shape:
        fit.weights[at] += weight
        return
    for j in range(fit.k, at, -1):
        fit.atoms[j], fit.weights[j] = fit.atoms[j - 1], fit.weights[j - 1]
        fit.sigmas[j], fit.shapes[j] = fit.sigmas[j - 1], fit.shapes[j - 1]
    fit.atoms[at], fit.weights[at], fit.sigmas[at], fit.shapes[at] = atom, weight, sigma, shape
    fit.k += 1


cdef const double* first_number(const double[:, ::1] rows):
    return &rows[0, 0]


cdef class Problem:
    """The options of a fit of at most k components, after Python has validated them."""

    def __cinit__(self, options, int k):
        if not 1 <= k <= MAX_K:
            raise ValueError(f"k must be from 1 to {MAX_K}")
        self.k, self.law, self.batches = k, options.law, options.batches
        self.moment_law = self.law if isinstance(self.law, MomentLaw) else None
        self.power = 1 + self.law.symmetric
        self.sigma, self.finds_scale = options.sigma or 0, options.finds_scale
        self.equal_variance, self.refine = options.equal_variance, options.refine
        self.bounded, self.low, self.high = options.interval is not None, -INFINITY, INFINITY
        if self.bounded:
            self.low, self.high = [end * self.law.mean_per_atom for end in options.interval]
        self.optimal_weighting, self.force_sdp = options.optimal_weighting, options.force_sdp
        if options.weight_root is not None:
            root = options.weight_root[:2 * k - 1, :2 * k - 1].ravel()
            if len(root) != (2 * k - 1) ** 2:
                raise ValueError("the weight matrix is too small")
            self.weight_root = <double*>allocate(len(root) * sizeof(double))
            from_sequence(root, self.weight_root, len(root))
        self.resolution = -1 if options.resolution is None else options.resolution
        self.clipped.low, self.clipped.high = options.clipped
        self.truncated.low, self.truncated.high = options.truncated
        self.outliers, self.needs_likelihood = options.outliers, options.needs_likelihood
        if options.intervals is not None:
            self.interval_array, self.n_intervals = options.intervals, len(options.intervals)
            self.intervals = first_number(options.intervals)
        means = [atom * self.law.mean_per_atom for atom in options.fixed_means]
        self.n_fixed = from_sequence(means, self.fixed, MAX_K)
        self.n_masses, self.least_k = from_sequence(options.masses, self.masses, 2), options.least_k
        if self.refine and k > self.least_k:
            self.smaller = Problem(options, k - 1)

    def __dealloc__(self):
        free(self.weight_root)
