# What later stages see of this one's compiled code.

from libc.math cimport isfinite
from libc.stdint cimport int16_t, int64_t

from .._base.native cimport MAX_K, MAX_SCORES, Watch
from .._family.native cimport Law
from .._moments.native cimport Fit, Limits, Problem
from .._simd.dispatch cimport Statistics
from .._summary.native cimport Digest

# From cells.pxi
cdef enum Rounding:
    EXACT_VALUES
    # Tied values on no grid. Their gaps bound the rounding, but may be much wider.
    TIED_VALUES
    ON_GRID
    # The user gave the step, or the intervals.
    STATED

# `count` samples lie in (low, high], about t. Equal ends mean that they are exactly t.
cdef struct Cell:
    double t, count, low, high

cdef struct Cells:
    int64_t n, room
    Cell* at  # by ascending t
    # The rest is set by `pack`. A span is a cell with unequal ends.
    int64_t spans
    double total
    # A Gaussian narrower than this many gaps between cells feels them one by one.
    double least_gaps
    # For the vector loops, in whole tiles. `points` is `counts` with 0 for each span.
    double* t
    double* counts
    double* points

# From model.pxi
cdef enum Spread:
    FIXED  # sigma is known, or the family ties it to the mean
    SHARED
    SEPARATE

cdef struct Candidate:
    int k
    # Shares of the recorded values. With `stray` they add up to 1.
    double w[MAX_K]
    double stray
    double mean[MAX_K]
    double sd[MAX_K]  # for Gaussians on points it includes the variance of a bin
    int pinned  # bit j: component j collapsed, and its sd is held
    bint converged
    # The log-likelihood, up to a constant, less the penalty on needles; and its rounding error.
    double height, penalty, noise

# A Newton system, scaled so that the complete-data information is the identity.
cdef struct System:
    int size
    double scale[MAX_SCORES]  # 0 for a parameter that is held
    double gradient[MAX_SCORES]
    double matrix[MAX_SCORES * MAX_SCORES]
    double factor[MAX_SCORES * MAX_SCORES]

# The part of a component that truncation lets through, and its moments in standard units.
cdef struct Visible:
    double log_mass
    double moments[5]


cdef class Model:
    cdef Law law
    cdef const Cells* cells
    cdef Spread spread
    cdef double total
    # Bounds on the means. Those of the first `held` components are `fixed`.
    cdef double low, high
    cdef int held
    cdef double fixed[MAX_K]
    cdef int fixed_index[MAX_K]  # among the problem's fixed atoms
    cdef double least_sd, known_sd
    # For SEPARATE: that of the fit with one sigma, and whether narrower ones pay the penalty.
    cdef double shared_sd
    cdef bint penalised
    # For other families: the mean of the member that likelihoods of points are relative to.
    cdef double reference
    cdef bint truncated, has_strays
    # Where values were recorded at all, where as they were, and where strays lie.
    cdef Limits recorded, unclipped, stray_range
    cdef double most_strays
    # A factor on the density of the strays, which makes up for the range that sentinels add.
    cdef double stray_boost
    cdef Watch* watch
    # What the last evaluation found.
    cdef Statistics stats
    cdef double stray_count
    cdef Visible visible[MAX_K]
    cdef System system


# From pooling.pxi
cdef int outline(const Cells* cells, Law law, int groups, Cells* out) except -1 nogil

# From starts.pxi
cdef enum:
    MAX_OUTLINE = 128
    PEAK_WIDTHS = 4
    MAX_STARTS = 3 * MAX_K + 8 + PEAK_WIDTHS

cdef struct Starts:
    int size
    Candidate at[MAX_STARTS]

# first[j][i] is where the last cluster begins when cells 0 to i form j + 1 clusters.
cdef struct Partitions:
    int16_t first[MAX_K][MAX_OUTLINE]
    double best[MAX_K][MAX_OUTLINE]  # their scatter

# From tally.pxi
cdef struct Tally:
    # Each cell reaches as far as its values may have lain, in units of (x - origin) / 2**exponent.
    # A count stands for the unit interval around it. Counts add up to the effective sample size.
    Cells cells
    double origin
    int exponent
    # Of linear bins, or 0. Geometric bins are `relative_width` of their distance from zero.
    double width, relative_width
    Rounding rounding
    bint of_intervals
    double step  # the typical one; 0 for EXACT_VALUES
    # Rounded values may have been cut at the stated limits, or after rounding, on the cells' edges.
    Limits truncated, on_edges


cdef inline bint has_limits(Limits limits) noexcept nogil:
    return isfinite(limits.low) or isfinite(limits.high)


# From search.pxi
cdef enum:
    MAX_MAXIMA = 6
    # Poolings of the cells, each twice as fine as the last.
    LEVELS = 4

# Distinct local maxima on pooled cells, the highest first.
cdef struct Maxima:
    int size
    bint settled  # nothing suggests that another maximum is notably higher
    Candidate at[MAX_MAXIMA]


cdef class Search:
    cdef Model model
    cdef Cells cells
    # The rest is found on demand, and kept for other orders. The first index of an array tells
    # whether each component has its own sigma.
    cdef Cells pooled[2][LEVELS]
    cdef Cells outline
    cdef Partitions partitions
    cdef int partitioned
    cdef Maxima rungs[2][MAX_K + 1]
    cdef Starts starts


# From spikes.pxi
cdef enum:
    MAX_SPIKES = 6

# A value that is repeated far more often than its neighbours.
cdef struct Spike:
    int64_t cell
    double value  # in the data's own units
    double count
    # How far off other values were counted with it, and how many were: about, and at most.
    double reach, rest, most_rest
    double gap  # to its neighbours

cdef struct Spikes:
    int size
    Spike at[MAX_SPIKES + 1]  # the largest first

# From report.pxi
cdef bint is_comb(Model model, const Tally* tally, const Candidate* c) noexcept nogil

# From refine.pxi
# How the fit of one order stands against the others.
cdef struct Standing:
    bint wanted, is_comb
    int point_masses
    # The log-likelihood, less the penalty on needles. `collapsed` is that of a fit passed over.
    double merit, collapsed


cdef class Refiner:
    cdef Tally tally
    cdef Spikes spikes
    # On the values as points, and as the intervals that they were rounded from.
    cdef Search exact, rounded
    cdef bint ready[2]
    cdef Fit seeds[MAX_K + 1]
    cdef Standing standings[MAX_K + 1]  # by order


cdef int refine_orders(
    Refiner refiner, const Digest* digest, Problem problem, Watch* watch, int first, Fit* fits
) except -1 nogil

# From orders.pxi
cdef int rank_orders(Refiner refiner, Problem problem, int first, Fit* fits) noexcept nogil
