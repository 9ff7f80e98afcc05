# Looks for a mixture far more likely than a moment fit, by a few EM steps on a few values.

from libc.math cimport fabs, ldexp, log

from .._base.native cimport MAX_K
from .._base.numeric cimport clamp, square
from .._family.native cimport Law
from .._simd.dispatch cimport instruction_set
from .._summary.native cimport SAMPLE_SIZE

cdef extern from "trial.h" nogil:
    ctypedef struct Trial "dmm_trial":
        int k
        double curvature
        double mean[MAX_K]
        double base[MAX_K]
        double slope[MAX_K]
        double mass[MAX_K]
        double shift[MAX_K]
        double scatter[MAX_K]

    ctypedef struct TrialLoops "dmm_trial_loops":
        double (*expect)(Trial*, const double*, int) noexcept nogil

    const TrialLoops* dmm_trial_loops_for(int set)

cdef enum:
    MOST_STEPS = 8

cdef struct Arena:
    # z = (t - origin) / unit. The origin is 0 unless components have a sigma.
    int n
    double z[SAMPLE_SIZE]
    double origin, unit
    double low, high, reference  # the bounds on the means and the data's mean, as z
    bint finds_sigma

cdef struct Rival:
    int k
    double weights[MAX_K]
    double means[MAX_K]
    double variance


cdef void open_arena(
    const Witnesses* witnesses, const Frame* frame, Problem problem, Arena* arena
) noexcept nogil:
    cdef double scale = ldexp(1, -clamp_exponent(frame.exponent)), x
    cdef bint squared = problem.law.power == 2
    cdef int i
    arena.n, arena.finds_sigma, arena.unit = witnesses.size, problem.finds_sigma, 1 / scale
    arena.origin = frame.origin * scale if problem.law.has_sigma else 0
    for i in range(witnesses.size):
        x = witnesses.x[i]
        arena.z[i] = (x * x if squared else x) * scale - arena.origin
    for i in range(witnesses.size, SAMPLE_SIZE):
        arena.z[i] = arena.z[0]
    arena.low, arena.high = frame.low * scale - arena.origin, frame.high * scale - arena.origin
    arena.reference = frame.origin * scale - arena.origin


cdef inline int clamp_exponent(int exponent) noexcept nogil:
    return min(max(exponent, -1000), 1000)


cdef void set_terms(const Arena* arena, Law law, const Rival* rival, Trial* trial) noexcept nogil:
    """Without a sigma, densities are taken relative to the member with the data's mean."""
    cdef double mean, reference = arena.reference * arena.unit
    cdef int j
    trial.k, trial.curvature = rival.k, -0.5 / rival.variance if law.has_sigma else 0
    for j in range(rival.k):
        trial.mean[j], trial.base[j], trial.slope[j] = rival.means[j], log(rival.weights[j]), 0
        if not law.has_sigma:
            # At the edge of its domain a mean has no natural parameter.
            mean = clamp(rival.means[j] * arena.unit, 1e-15 * reference, (1 - 1e-9) * law.high)
            trial.mean[j] = mean / arena.unit
            trial.base[j] += law.divergence(mean, reference)
            trial.slope[j] = law.natural_gap(mean, reference) * arena.unit


cdef double step(const Arena* arena, Law law, Rival* rival, double* promise) noexcept nogil:
    """Take an EM step. Returns the mean log-likelihood before it; it gains about `promise`."""
    cdef Trial trial
    cdef double share, move, ratio, scatter = 0
    cdef int j
    set_terms(arena, law, rival, &trial)
    cdef double score = dmm_trial_loops_for(instruction_set).expect(&trial, arena.z, arena.n)
    score /= arena.n
    promise[0] = 0
    for j in range(rival.k):
        share = max(trial.mass[j] / arena.n, 1e-30)
        move = trial.shift[j] / (share * arena.n)
        rival.means[j] = clamp(trial.mean[j] + move, arena.low, arena.high)
        move = rival.means[j] - trial.mean[j]
        scatter += trial.scatter[j] - move * (2 * trial.shift[j] - move * trial.mass[j])
        promise[0] += square(share - rival.weights[j]) / (share + rival.weights[j])
        if law.has_sigma:
            promise[0] += 0.5 * share * square(move) / rival.variance
        else:
            promise[0] += share * fabs(
                law.divergence(rival.means[j] * arena.unit, trial.mean[j] * arena.unit)
            )
        rival.weights[j] = share
    if law.has_sigma:
        score -= 0.5 * log(rival.variance)
    if arena.finds_sigma:
        ratio = max(scatter / (arena.n * rival.variance), 1e-6)
        promise[0] += square(ratio - 1) / (2 * (ratio + 1))
        rival.variance *= ratio
    return score


cdef bint reaches(
    const Arena* arena, Law law, Rival* rival, double goal, int steps
) noexcept nogil:
    """Whether EM passes `goal`. It gives up once its pace makes that unlikely."""
    cdef double score, promise
    cdef int _step
    for _step in range(steps):
        score = step(arena, law, rival, &promise)
        if score > goal:
            return True
        if not score + 6 * promise > goal:
            return False
    return False


cdef void split_evenly(const Arena* arena, int k, Rival* rival) noexcept nogil:
    """A component for each of k equal runs of the values."""
    cdef double total, scatter = 0
    cdef int i, j, first, stop
    rival.k = min(k, arena.n)
    for j in range(rival.k):
        first, stop, total = j * arena.n // rival.k, (j + 1) * arena.n // rival.k, 0
        for i in range(first, stop):
            total += arena.z[i]
        rival.weights[j] = <double>(stop - first) / arena.n
        rival.means[j] = clamp(total / (stop - first), arena.low, arena.high)
        for i in range(first, stop):
            scatter += square(arena.z[i] - rival.means[j])
    if arena.finds_sigma:
        rival.variance = max(scatter / arena.n, 1e-12 * rival.variance)


cdef bint is_outdone(
    const Witnesses* witnesses, const Frame* frame, Problem problem, const Fit* fit, double margin
) noexcept nogil:
    """Whether some mixture of the order asked for is more likely by `margin` nats a value."""
    cdef Arena arena
    cdef Rival rival
    cdef double promise, goal, variance
    cdef int j
    open_arena(witnesses, frame, problem, &arena)
    variance = square(fit.sigmas[0] / arena.unit)
    if problem.law.has_sigma and not variance > 1e-200:
        return False
    rival.k, rival.variance = fit.k, variance
    for j in range(fit.k):
        rival.weights[j], rival.means[j] = fit.weights[j], fit.atoms[j] / arena.unit - arena.origin
    goal = step(&arena, problem.law, &rival, &promise) + margin
    if 6 * promise > margin and reaches(&arena, problem.law, &rival, goal, MOST_STEPS):
        return True
    rival.variance = variance
    split_evenly(&arena, problem.k, &rival)
    return reaches(&arena, problem.law, &rival, goal, MOST_STEPS)
