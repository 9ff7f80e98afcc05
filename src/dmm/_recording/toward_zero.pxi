# Values that were cut toward zero, as by np.trunc or a cast to int, and not rounded.
#
# Only data of both signs shows it: zero then stands for two steps.

from libc.math cimport cbrt, fabs
from libc.stdint cimport int64_t

from .._base.numeric cimport clamp
from .._family.native cimport Law

# Zero holds twice what its neighbours suggest, give or take; and more where they fall off steeply.
cdef double MOST_ZEROS = 2.6, STEEPEST = 8


cdef int64_t zero_of_grid(const Recording* recording, Law law) noexcept nogil:
    """The cell of zero, if that lies inside an even grid and is no great point mass; or -1."""
    cdef const Cells* cells = &recording.cells
    cdef double step = recording.step, zero = as_recorded(recording, 0), fall
    if recording.rounding != ON_GRID or recording.heap_step or not law.of_locations:
        return -1
    cdef int64_t i = nearest_cell(cells, zero)
    if not 0 < i < cells.n - 1 or has_limits(recording.truncated):
        return -1
    if fabs(cells.at[i].t - zero) + fabs(cells.at[i + 1].t - cells.at[i - 1].t - 2 * step) > (
        STEP_ERROR * step
    ):
        return -1
    fall = count_beside(cells, i, -1) * count_beside(cells, i, 1) / (
        count_beside(cells, i, -2) * count_beside(cells, i, 2)
    )
    return -1 if exceeds(
        cells.at[i].count, expected_count(cells, i), MOST_ZEROS * cbrt(clamp(fall, 1, STEEPEST))
    ) else i


cdef bint stands_out(const Cells* cells, int64_t i, double ratio) noexcept nogil:
    return exceeds(cells.at[i].count, expected_count(cells, i), ratio)


cdef void cut_toward_zero(Recording* recording) noexcept nogil:
    """Read each value as the end of its cell that is nearer zero."""
    cdef Cells* cells = &recording.cells
    cdef int64_t i, zero = nearest_cell(cells, as_recorded(recording, 0))
    cdef double half = 0.5 * recording.step
    for i in range(cells.n):
        cells.at[i].t += half * ((i > zero) - (i < zero))
        cells.at[i].low += half if i > zero else -half
        cells.at[i].high += half if i >= zero else -half
    recording.rounding, recording.spikes.size = STATED, 0
