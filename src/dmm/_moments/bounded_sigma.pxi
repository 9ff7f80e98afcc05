# Sigma when Lindsay's atoms break the user's interval.
#
# Lindsay's sigma leaves the spread of the data to atoms that the interval forbids. Projected with
# it, the mixture would be too narrow, so sigma is chosen anew to bring all 2k moments nearest.

from libc.math cimport INFINITY

from .._base.numeric cimport clamp, square
from .._family.native cimport Variance

cdef enum:
    VARIANCE_GRID = 8
    GOLDEN_STEPS = 30


cdef double misfit_at(const Frame* frame, int k, double variance) except -1 nogil:
    """The whitened distance from the sample moments to the nearest mixture of this variance."""
    cdef Variance trial = Variance(variance, 0, 0)
    cdef Deconvolved target
    cdef Recurrence model
    cdef Curve curve
    cdef Atoms atoms
    bound_curve(&curve, frame, 2 * k)
    if not curve.low < curve.high:
        return INFINITY
    deconvolve_fully(frame.raw, frame.noise, 2 * k, &trial, &target)
    gaussian_recurrence(frame, 2 * k, &model)
    whitened_curve(&curve, &model, &trial)
    aim_curve(&curve, &target)
    set_single_atom(&atoms, clamp(frame.raw[1], curve.low, curve.high))
    project_curve(&curve, &atoms)
    return curve_distance(&curve, &atoms)


cdef double bounded_variance(const Frame* frame, int k) except? -1 nogil:
    """Search from Lindsay's variance up to the data's: on a grid, then by golden sections."""
    cdef double low = frame.variance.constant, high = frame.raw[2] - square(frame.raw[1])
    cdef double trial, misfit, step = (high - low) / VARIANCE_GRID, best = low, least = INFINITY
    cdef int i, _
    for i in range(VARIANCE_GRID + 1):
        misfit = misfit_at(frame, k, low + i * step)
        if misfit < least:
            best, least = low + i * step, misfit
    low, high = max(low, best - step), min(high, best + step)
    for _ in range(GOLDEN_STEPS):
        trial = best + 0.382 * ((high if high - best > best - low else low) - best)
        misfit = misfit_at(frame, k, trial)
        if misfit < least:
            best, trial, least = trial, best, misfit
        if trial < best:
            low = trial
        else:
            high = trial
    return best
