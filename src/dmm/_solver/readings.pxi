# Where the values leave two readings of how they were recorded, the likelihood chooses.

from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport int64_t

from ._family.native cimport MEAN
from ._likelihood.native cimport Candidate, Model, Optimum, evaluate, maximise
from ._moments.native cimport Limits, Problem
from ._recording.native cimport Cell, Recording, Spikes, cut_toward_zero, stands_out, zero_of_grid
from ._summary.native cimport Digest

cdef enum:
    # Readings are compared at the best order up to this, since a spare component can make up for
    # a wrong one.
    COMPARED_ORDERS = 5

# The nats by which the less usual reading must win.
cdef double READING_MARGIN = 2
# A component under this many steps wide may be there only for the zeros.
cdef double ZEROS_WIDTH = 0.7
# Cutting toward zero doubles the count there. This ratio is about halfway, in logarithms.
cdef double ZEROS_RATIO = 1.45

# At the best order: the penalized log-likelihood less BIC's charge, and the Kolmogorov distance.
cdef struct Reading:
    double loglik, misfit


cdef int judge_reading(
    Refiner refiner, const Digest* digest, Problem problem, Reading* best
) except -1 nogil:
    """Of the recording as it stands, at its best order by BIC."""
    cdef const Recording* recording = &refiner.recording
    cdef Optimum optimum
    cdef Spikes masses = recording.spikes
    cdef bint separate = problem.finds_scale and not problem.equal_variance
    cdef double loglik
    cdef int k, least = max(problem.n_fixed, 1)
    best[0] = Reading(-INFINITY, 1)
    masses.size *= problem.n_masses > 0
    if not set_up(refiner.rounded, recording, digest, problem, &masses, True):
        return 0
    set_checkpoints(&refiner.checkpoints, recording, problem.law)
    for k in range(least, max(min(problem.k - problem.n_masses, <int>COMPARED_ORDERS), least) + 1):
        if not maximise(refiner.rounded, k, separate, NULL, &optimum):
            continue
        loglik = optimum.best.penalized_loglik - k * log(recording.cells.total)
        if loglik > best.loglik:
            evaluate(refiner.rounded.model, &optimum.best)
            best[0] = Reading(loglik, measure_misfit(
                refiner.rounded.model, recording, &refiner.checkpoints, &optimum.best, &masses
            ))
    return 0


cdef int choose_cuts(Refiner refiner, const Digest* digest, Problem problem) except -1 nogil:
    """Values are taken as rounded before they were truncated, unless the other order wins."""
    cdef Recording* recording = &refiner.recording
    cdef Limits stated = recording.truncated, kept = recording.on_edges
    cdef Reading usual, other
    cdef int side
    for side in range(2):
        recording.truncated = kept
        if (stated.high == kept.high) if side else (stated.low == kept.low):
            continue
        judge_reading(refiner, digest, problem, &usual)
        recording.truncated = (
            Limits(kept.low, stated.high) if side else Limits(stated.low, kept.high)
        )
        judge_reading(refiner, digest, problem, &other)
        if other.loglik > usual.loglik + READING_MARGIN:
            kept = recording.truncated
    recording.truncated = kept
    return 0


cdef bint strains_at_zero(
    Model model, const Recording* recording, Problem problem, const Candidate* c
) noexcept nogil:
    """Whether a fit falls short of the zeros of a grid, or spends a component on them."""
    cdef int64_t i = zero_of_grid(recording, problem.law)
    cdef double expected
    cdef int j
    if i < 0:
        return False
    cdef const Cell* zero = &recording.cells.at[i]
    for j in range(c.k):
        if zero.low < c.at[j].theta[MEAN] < zero.high and (
            c.at[j].width < ZEROS_WIDTH * recording.step
        ):
            return True
    expected = expected_count(model, recording, problem, c, i)
    return zero.count > SHORT_RATIO * expected + SHORT_ERRORS * sqrt(expected)


cdef int choose_toward_zero(Refiner refiner, const Digest* digest, Problem problem) except -1 nogil:
    """Returns whether the values were cut toward zero. It leaves the recording read so.

    That moves every value, so zero must stand out of its neighbours, or the reading fit exactly.
    """
    cdef Recording* recording = &refiner.recording
    cdef bint is_evident = stands_out(
        &recording.cells, zero_of_grid(recording, problem.law), ZEROS_RATIO
    )
    cdef Reading cut, usual
    judge_reading(refiner, digest, problem, &usual)
    cut_toward_zero(recording)
    judge_reading(refiner, digest, problem, &cut)
    return cut.loglik > usual.loglik + READING_MARGIN and (
        is_evident or cut.misfit < NOISE_FLOOR / sqrt(recording.cells.total)
    )
