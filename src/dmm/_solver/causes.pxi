# Which doubt names the cause, where a refined fit is far from the data or has several.

from libc.math cimport floor, sqrt
from libc.stdint cimport int64_t

from ._base.native cimport (
    DOMINATED, OF_COUNTS, OF_POSITIVES, OF_PROPORTIONS, PILED_UP, POOR_FIT, STRAYS,
)
from ._base.numeric cimport from_units
from ._moments.native cimport Fit, Problem
from ._recording.native cimport Cells, Recording, quantile, stands_out
from ._summary.native cimport Digest

# A fit is poor beyond this Kolmogorov distance, if that is also beyond KOLMOGOROV / sqrt(n): the
# 1% point for a model that is given. One that is fitted seldom comes near it. Lone extremes stretch
# the background beyond the other outliers, so its share is then allowed besides.
cdef double POOR_MISFIT = 0.05, KOLMOGOROV = 1.63
# A background above this share has taken part of the body, if the fit is this far off.
cdef double LARGE_BACKGROUND = 0.1, BACKGROUND_MISFIT = 0.01
# Extreme values end a long tail unless some gap among the last few multiplies their distance from
# the median by this.
cdef double TAIL_JUMP = 3
# A pile at an end is this many times what a geometric rise from its neighbours would put there.
cdef double PILE_RATIO = 1.2

cdef enum:
    LAST_FEW = 25


cdef bint has_lone_extremes(const Cells* cells) noexcept nogil:
    cdef double inner, outer, centre = quantile(cells, 0.5)
    cdef double below = centre - quantile(cells, 0.05), above = quantile(cells, 0.95) - centre
    cdef int64_t i
    for i in range(min(<int64_t>LAST_FEW, cells.n - 1)):
        outer, inner = centre - cells.at[i].t, centre - cells.at[i + 1].t
        if outer > TAIL_JUMP * max(inner, below):
            return True
        outer, inner = cells.at[cells.n - 1 - i].t - centre, cells.at[cells.n - 2 - i].t - centre
        if outer > TAIL_JUMP * max(inner, above):
            return True
    return False


cdef bint pile_explains(const Cells* cells, double misfit) noexcept nogil:
    """A density that only rises towards a bound is skewed, not piled up."""
    cdef int64_t end
    cdef int side
    for side in range(2):
        end = side * (cells.n - 1)
        if cells.at[end].count > 0.5 * misfit * cells.total and stands_out(cells, end, PILE_RATIO):
            return True
    return False


cdef int kind_of_values(const Digest* digest, const Recording* recording) noexcept nogil:
    cdef const Cells* cells = &recording.cells
    cdef double x
    cdef int64_t i
    if digest.sums.low < 0:
        return 0
    for i in range(cells.n):
        x = from_units(cells.at[i].t, recording.origin, recording.exponent)
        if x != floor(x):
            return OF_PROPORTIONS if digest.sums.high <= 1 else OF_POSITIVES
    # Whole numbers that keep away from zero are more often measurements.
    return OF_COUNTS if digest.sums.low <= 1 else OF_POSITIVES


cdef void name_the_cause(
    const Digest* digest, const Recording* recording, Problem problem, Fit* fit
) noexcept nogil:
    """POOR_FIT stands alone, for a fault in the body of the data that no other doubt explains."""
    cdef const Cells* cells = &recording.cells
    cdef double misfit = fit.record.misfit, share = fit.record.outliers
    cdef bint is_real = misfit > KOLMOGOROV / sqrt(cells.total)
    cdef bint is_poor = is_real and misfit > POOR_MISFIT + (
        share if share and has_lone_extremes(cells) else 0
    )
    if fit.record.doubts & DOMINATED and not has_lone_extremes(cells):
        fit.record.doubts &= ~DOMINATED
    if fit.record.doubts & DOMINATED:
        fit.record.doubts &= ~STRAYS
    if is_poor and fit.record.doubts & PILED_UP and not pile_explains(cells, misfit):
        fit.record.doubts &= ~PILED_UP
    if is_poor and not fit.record.doubts:
        fit.record.doubts = POOR_FIT | kind_of_values(digest, recording)
    elif share > 0.499 or (share > LARGE_BACKGROUND and is_real and misfit > BACKGROUND_MISFIT):
        fit.record.doubts |= STRAYS
