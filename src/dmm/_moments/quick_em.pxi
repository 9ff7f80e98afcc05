# Looks for a mixture far more likely than a moment fit, by a few EM steps on a few values.

from libc.math cimport fabs, log, sqrt

from .._base.native cimport MAX_K
from .._base.numeric cimport clamp, square
from .._family.native cimport MomentLaw
from .._simd.dispatch cimport instruction_set
from .._summary.native cimport SAMPLE_SIZE, power_of_two

cdef extern from "trial.h" nogil:
    enum:
        TRIAL_PADDING "DMM_TRIAL_PADDING"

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
    # The bulk leaves out one part in this many at each end.
    TAIL_PARTS = 16
    # More Gaussians would cut a single one into narrow slices.
    BULK_ORDER = 3

cdef struct Values:
    # z = (t - origin) / unit. The origin is 0 unless components have a sigma.
    int n
    double z[SAMPLE_SIZE]
    double origin, unit
    double low, high, reference  # the bounds on the means and the data's mean, as z
    bint finds_sigma

cdef struct Guess:
    int k
    double weights[MAX_K]
    double means[MAX_K]
    double variance


cdef void standardise_values(
    const Subsample* subsample, const Frame* frame, Problem problem, Values* values
) noexcept nogil:
    cdef double scale = power_of_two(-clamp_exponent(frame.exponent))
    cdef double origin = frame.origin * scale if problem.moment_law.of_locations else 0
    cdef int i
    values.n, values.finds_sigma, values.unit = subsample.size, problem.finds_scale, 1 / scale
    values.origin = origin
    if problem.power == 1:
        for i in range(subsample.size):
            values.z[i] = subsample.x[i] * scale - origin
    else:
        for i in range(subsample.size):
            values.z[i] = problem.law.statistic(subsample.x[i]) * scale - origin
    for i in range(subsample.size, min(subsample.size + TRIAL_PADDING, <int>SAMPLE_SIZE)):
        values.z[i] = values.z[0]
    values.low, values.high = frame.low * scale - values.origin, frame.high * scale - values.origin
    values.reference = frame.origin * scale - values.origin


cdef inline int clamp_exponent(int exponent) noexcept nogil:
    return min(max(exponent, -1000), 1000)


cdef void set_trial(
    const Values* values, MomentLaw law, const Guess* guess, Trial* trial
) noexcept nogil:
    """Without a sigma, densities are taken relative to the member with the data's mean."""
    cdef double mean, reference = values.reference * values.unit
    cdef int j
    trial.k, trial.curvature = guess.k, -0.5 / guess.variance if law.of_locations else 0
    for j in range(guess.k):
        trial.mean[j], trial.base[j], trial.slope[j] = guess.means[j], log(guess.weights[j]), 0
        if not law.of_locations:
            # At the edge of its domain a mean has no natural parameter.
            mean = clamp(guess.means[j] * values.unit, 1e-15 * reference, (1 - 1e-9) * law.high)
            trial.mean[j] = mean / values.unit
            trial.base[j] += law.divergence(mean, reference)
            trial.slope[j] = law.natural_gap(mean, reference) * values.unit


cdef double step(const Values* values, MomentLaw law, Guess* guess, double* gain) noexcept nogil:
    """Take an EM step. Returns the mean log-likelihood before it; it gains about `gain`."""
    cdef Trial trial
    cdef double share, move, ratio, scatter = 0
    cdef int j
    set_trial(values, law, guess, &trial)
    cdef double score = dmm_trial_loops_for(instruction_set).expect(&trial, values.z, values.n)
    score /= values.n
    gain[0] = 0
    for j in range(guess.k):
        share = max(trial.mass[j] / values.n, 1e-30)
        move = trial.shift[j] / (share * values.n)
        guess.means[j] = clamp(trial.mean[j] + move, values.low, values.high)
        move = guess.means[j] - trial.mean[j]
        scatter += trial.scatter[j] - move * (2 * trial.shift[j] - move * trial.mass[j])
        gain[0] += square(share - guess.weights[j]) / (share + guess.weights[j])
        if law.of_locations:
            gain[0] += 0.5 * share * square(move) / guess.variance
        else:
            gain[0] += share * fabs(
                law.divergence(guess.means[j] * values.unit, trial.mean[j] * values.unit)
            )
        guess.weights[j] = share
    if law.of_locations:
        score -= 0.5 * log(guess.variance)
    if values.finds_sigma:
        ratio = max(scatter / (values.n * guess.variance), 1e-6)
        gain[0] += square(ratio - 1) / (2 * (ratio + 1))
        guess.variance *= ratio
    return score


cdef bint reaches(
    const Values* values, MomentLaw law, Guess* guess, double goal, int steps
) noexcept nogil:
    """Whether EM passes `goal`. It gives up once its pace makes that unlikely."""
    cdef double score, gain
    cdef int _step
    for _step in range(steps):
        score = step(values, law, guess, &gain)
        if score > goal:
            return True
        if not score + 6 * gain > goal:
            return False
    return False


cdef void split_evenly(const Values* values, int k, Guess* guess) noexcept nogil:
    """A component for each of k equal runs of the values."""
    cdef double median, move, total, squares, scatter = 0
    cdef int i, j, first, stop = 0
    guess.k = min(k, values.n)
    for j in range(guess.k):
        first, stop = stop, (j + 1) * values.n // guess.k
        # Sums about the median of a run cancel little, so one pass serves.
        median, total, squares = values.z[(first + stop) // 2], 0, 0
        for i in range(first, stop):
            total += values.z[i] - median
            squares += square(values.z[i] - median)
        guess.weights[j] = <double>(stop - first) / values.n
        guess.means[j] = clamp(median + total / (stop - first), values.low, values.high)
        move = guess.means[j] - median
        scatter += squares - move * (2 * total - move * (stop - first))
    if values.finds_sigma:
        guess.variance = max(scatter / values.n, 1e-12 * guess.variance)


cdef double bulk_sigma(Subsample bulk, const Frame* frame, Problem problem) noexcept nogil:
    """The sigma of a few Gaussians, fitted to the values without their tails."""
    cdef Values values
    cdef Guess guess
    cdef double gain
    cdef int i, tail = bulk.size // TAIL_PARTS
    bulk.size -= 2 * tail
    for i in range(bulk.size):
        bulk.x[i] = bulk.x[i + tail]
    standardise_values(&bulk, frame, problem, &values)
    guess.variance = frame.variance.constant
    split_evenly(&values, min(problem.k, <int>BULK_ORDER), &guess)
    for i in range(MOST_STEPS):
        step(&values, problem.moment_law, &guess, &gain)
    return sqrt(guess.variance) * values.unit


cdef bint is_far_behind(
    const Subsample* subsample, const Frame* frame, Problem problem, const Fit* fit, double margin
) noexcept nogil:
    """Whether some mixture of the order asked for is more likely by `margin` nats a value."""
    cdef Values values
    cdef Guess guess
    cdef double gain, goal, variance
    cdef int j
    standardise_values(subsample, frame, problem, &values)
    variance = square(fit.sigmas[0] / values.unit)
    if problem.moment_law.of_locations and not variance > 1e-200:
        return False
    guess.k, guess.variance = fit.k, variance
    for j in range(fit.k):
        guess.weights[j] = fit.weights[j]
        guess.means[j] = fit.atoms[j] / values.unit - values.origin
    goal = step(&values, problem.moment_law, &guess, &gain) + margin
    if 6 * gain > margin and reaches(&values, problem.moment_law, &guess, goal, MOST_STEPS):
        return True
    guess.variance = variance
    split_evenly(&values, problem.k, &guess)
    return reaches(&values, problem.moment_law, &guess, goal, MOST_STEPS)
