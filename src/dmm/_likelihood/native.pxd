# What the solver sees of the likelihood.

from libc.stdint cimport int16_t

from .._base.native cimport MAX_K, MAX_PARAMETERS, MAX_SCORES, Watch
from .._family.native cimport Jet, Law, Member, MomentLaw
from .._moments.native cimport Limits
from .._recording.native cimport Cell, Cells
from .._simd.dispatch cimport Statistics

cdef enum Scales:
    KNOWN  # or the family has none
    SHARED
    SEPARATE

cdef struct Component:
    double weight  # its share of the recorded values
    double theta[MAX_PARAMETERS]
    double width  # as of the last `constrain`

cdef struct Candidate:
    int k
    int collapsed  # bit j: component j has, and its scale is held at a floor
    bint converged
    double outliers  # with the weights, it adds up to 1
    # Up to a constant. `noise` is its rounding error.
    double penalized_loglik, penalty, noise
    Component at[MAX_K]

# A Newton system, scaled so that the complete-data information is about the identity.
cdef struct System:
    int size
    double scale[MAX_SCORES]  # 0 for a parameter that is held
    double gradient[MAX_SCORES]
    double matrix[MAX_SCORES * MAX_SCORES]
    double factor[MAX_SCORES * (MAX_SCORES + 8)]

# What the last evaluation found. It is too large to be zeroed for every fit.
cdef struct Evaluation:
    Member members[MAX_K]
    # For each component, the log of the share that truncation lets through; and the sum over the
    # cells of its posterior count times the jet of its density over its value.
    Jet visible[MAX_K]
    Jet sums[MAX_K]
    Statistics statistics
    System system

cdef double NARROWNESS_COST, NO_OUTLIERS


cdef class Model:
    cdef Law law
    cdef MomentLaw tuned  # the same law if it has a vector loop, or None
    cdef const Cells* cells
    cdef double total
    cdef Scales scales
    # Bounds on theta. The means of the first `held` components are `fixed`.
    cdef double lowest[MAX_PARAMETERS]
    cdef double highest[MAX_PARAMETERS]
    cdef int held
    cdef double fixed[MAX_K]
    cdef double known_scale
    # For SEPARATE: the scale of the fit that shares one, and whether narrower ones pay a penalty.
    cdef double shared_scale
    cdef bint penalised
    # The data's mean. The vector loop takes likelihoods relative to the member that has it.
    cdef double reference
    # Where values were recorded at all, and where as they were.
    cdef bint truncated
    cdef Limits recorded, unclipped
    # The even background of outliers: where it lies, its density there and its greatest share.
    cdef bint has_outliers
    cdef Limits outlier_range
    cdef double outlier_density, most_outliers
    cdef Watch* watch
    cdef Evaluation* last


cdef enum:
    MAX_OUTLINE = 128
    MAX_STARTS = 2 * MAX_K + 12
    MAX_MAXIMA = 6
    # Poolings of the cells, each twice as fine as the last.
    LEVELS = 3

cdef struct Starts:
    int size
    Candidate at[MAX_STARTS]

# first[j][i] is where the last cluster begins when cells 0 to i form j + 1 clusters.
cdef struct Partitions:
    int orders
    int16_t first[MAX_K][MAX_OUTLINE]
    double best[MAX_K][MAX_OUTLINE]  # their scatter

# Distinct local maxima on pooled cells, the highest first.
cdef struct Maxima:
    int size
    bint settled  # nothing suggests that another maximum is notably higher
    Candidate at[MAX_MAXIMA]

# Found on demand, and kept for other orders.
cdef struct Findings:
    Partitions partitions
    Starts starts
    Maxima maxima[2][MAX_K + 1]  # by whether scales are separate, and by order


cdef class Search:
    cdef Model model
    cdef Cells cells, outline
    cdef Cells pooled[2][LEVELS]
    cdef Findings* found
    cdef bint wants_separate


cdef struct Optimum:
    Candidate best
    # The penalized log-likelihood of the highest fit that was passed over as collapsed.
    double collapsed_loglik

cdef int evaluate(Model model, Candidate* c) except -1 nogil
cdef double log_likelihood_offset(Model model) noexcept nogil
cdef double cell_posterior(
    Model model, const Candidate* c, const Cell* cell, double* posterior
) noexcept nogil
cdef double outlier_mass(Model model, double low, double high) noexcept nogil
cdef void forget(Search search) noexcept nogil
cdef int maximise(
    Search search, int k, bint separate, const Candidate* seed, Optimum* optimum
) except -1 nogil
cdef int finish(Search search, Candidate* c) except -1 nogil
cdef int drop_idle_outliers(Search search, Candidate* c) except -1 nogil
cdef double profile_loglik(Search search, Candidate c, int j, double mean) except? -1 nogil


cdef inline int free_scales(Model model, int k) noexcept nogil:
    return 0 if model.scales == KNOWN else 1 if model.scales == SHARED else k
