# Projection onto the moment space, with a certificate.
#
# A weighted moment error is the mean of a polynomial curve phi over the mixing distribution, so
# the projection is the point of least norm in the convex hull of phi. With psi = (phi, 1), that
# is non-negative least squares for the target (0, ..., 0, 1), up to the scale of the weights.
# The residual R defines the polynomial g = R . psi. Its maximum over the interval, divided by
# |R|**2, bounds the relative error of the distance, and its peaks are the atoms to add next.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .._base.memory cimport allocate
from .._base.native cimport (
    MAX_ATOMS, MAX_MOMENTS, differentiate, horner, least_squares, local_maxima, slope_at,
)
from .._base.numeric cimport clamp, dot, square

cdef struct Curve:
    int order  # both the number of coordinates and their degree
    double low, high
    double noise  # rounding in the target, as a distance
    double rows[MAX_MOMENTS][MAX_MOMENTS]

# The search aims for the first gap. When rounding stalls it, the second still certifies.
cdef double GAP_SOUGHT = 1e-9, GAP_ACCEPTED = 1e-6

# The curve scaled to unit size, and room for the least-squares problems.
cdef struct Workspace:
    Curve curve
    double columns[2 * MAX_ATOMS * (MAX_MOMENTS + MAX_ATOMS)]

cdef struct Iterate:
    Atoms atoms
    double residual[MAX_MOMENTS]
    double value  # |residual|**2


cdef void trace(const Curve* curve, double x, double* out) noexcept nogil:
    cdef int j
    for j in range(curve.order):
        out[j] = horner(curve.rows[j], curve.order, x)
    out[curve.order] = 1


cdef double trace_size(const Curve* curve, double x) noexcept nogil:
    """|phi(x)| had no term cancelled, which is the scale of its rounding."""
    cdef double term, total = 0
    cdef int j, r
    for j in range(curve.order):
        term = 0
        for r in range(curve.order, -1, -1):
            term = term * fabs(x) + fabs(curve.rows[j][r])
        total += square(term)
    return sqrt(total)


cdef double curve_distance(const Curve* curve, const Atoms* atoms) noexcept nogil:
    cdef double mean, total = 0
    cdef int i, j
    for j in range(curve.order):
        mean = 0
        for i in range(atoms.k):
            mean += atoms.w[i] * horner(curve.rows[j], curve.order, atoms.x[i])
        total += square(mean)
    return sqrt(total)


cdef double rounding_floor(const Curve* curve, const Atoms* atoms) noexcept nogil:
    """Distances closer than this cannot be told apart."""
    cdef double size = 0
    cdef int i
    for i in range(atoms.k):
        size += atoms.w[i] * trace_size(curve, atoms.x[i])
    return 4 * DBL_EPSILON * size


cdef void dual_polynomial(const Curve* curve, const Iterate* support, double* g) noexcept nogil:
    cdef int j, r
    for r in range(curve.order + 1):
        g[r] = 0 if r else support.residual[curve.order]
        for j in range(curve.order):
            g[r] += support.residual[j] * curve.rows[j][r]


cdef void reweigh(Workspace* work, Iterate* support) noexcept nogil:
    """The best positive weights for the atoms, by Lawson and Hanson's inner loop."""
    cdef const Curve* curve = &work.curve
    cdef double* columns = work.columns
    cdef double free_weights[MAX_ATOMS]
    cdef Atoms* atoms = &support.atoms
    cdef double step, reach
    cdef int i, blocking, rows = curve.order + 1
    while True:
        for i in range(atoms.k):
            trace(curve, atoms.x[i], columns + i * rows)
        for i in range(rows):
            support.residual[i] = i == curve.order
        least_squares(columns, rows, atoms.k, support.residual, free_weights)
        step, blocking = 1, -1
        for i in range(atoms.k):
            if not free_weights[i] > 0:
                reach = atoms.w[i] / (atoms.w[i] - free_weights[i]) if atoms.w[i] > 0 else 0
                if not reach > step:
                    step, blocking = reach, i
        if blocking < 0:
            memcpy(atoms.w, free_weights, atoms.k * sizeof(double))
            break
        for i in range(atoms.k):
            atoms.w[i] += step * (free_weights[i] - atoms.w[i])
        remove_atom(atoms, blocking)
    sort_atoms(atoms)
    support.value = dot(support.residual, support.residual, rows)


cdef double newton_moves(Workspace* work, const Iterate* support, double* moves) noexcept nogil:
    """Newton's step for the atoms. Returns the fall in value it predicts.

    The second derivative of g enters as extra rows of a least-squares problem. That keeps the step
    a descent, and does not square the condition number.
    """
    cdef const Curve* curve = &work.curve
    cdef double* columns = work.columns
    cdef double target[MAX_MOMENTS + MAX_ATOMS]
    cdef double solution[2 * MAX_ATOMS]
    cdef double g[MAX_MOMENTS]
    cdef double slopes[MAX_MOMENTS]
    cdef const Atoms* atoms = &support.atoms
    cdef int i, j, k = atoms.k, order = curve.order, rows = order + 1 + k
    cdef double x, pull, fall
    cdef double* column
    dual_polynomial(curve, support, g)
    differentiate(g, order, slopes)
    memset(columns, 0, 2 * k * rows * sizeof(double))
    for i in range(k):
        x = atoms.x[i]
        trace(curve, x, columns + i * rows)
        pull = horner(slopes, order - 1, x)
        if (x <= curve.low and pull <= 0) or (x >= curve.high and pull >= 0):
            continue
        column = columns + (k + i) * rows
        for j in range(order):
            column[j] = atoms.w[i] * slope_at(curve.rows[j], order, x)
        column[order + 1 + i] = sqrt(atoms.w[i] * fabs(slope_at(slopes, order - 1, x)))
    for j in range(rows):
        target[j] = support.residual[j] if j <= order else 0
    fall = least_squares(columns, rows, 2 * k, target, solution)
    memcpy(moves, solution + k, k * sizeof(double))
    return fall


cdef inline bint no_worse(const Iterate* trial, const Iterate* old, double noise) noexcept nogil:
    return trial.atoms.k > 0 and sqrt(trial.value) <= sqrt(old.value) * (1 + 1e-14) + noise


cdef void polish(Workspace* work, Iterate* support, double noise) noexcept nogil:
    cdef double moves[MAX_ATOMS]
    cdef Iterate trial
    cdef double fall, length = 1
    cdef int i, _
    for _ in range(40):
        fall = newton_moves(work, support, moves)
        if not fall > max(1e-26 * support.value, square(noise / 16)):
            return
        length = min(4 * length, 1.0)
        while True:
            trial.atoms = support.atoms
            for i in range(trial.atoms.k):
                trial.atoms.x[i] += length * moves[i]
                trial.atoms.x[i] = clamp(trial.atoms.x[i], work.curve.low, work.curve.high)
            reweigh(work, &trial)
            if no_worse(&trial, support, noise if length == 1 else 0):
                break
            length *= 0.3
            if length < 1e-5:
                return
        support[0] = trial
        if fall <= max(1e-18 * support.value, square(noise)):
            return


cdef bint join_basins(const Curve* curve, const Iterate* support, Iterate* out) noexcept nogil:
    """Join neighbours that straddle one peak of g; False if there are none."""
    cdef double g[MAX_MOMENTS]
    cdef const double* x = &support.atoms.x[0]
    cdef int i
    dual_polynomial(curve, support, g)
    out.atoms = support.atoms
    i = out.atoms.k - 2
    while i >= 0:
        if horner(g, curve.order, 0.5 * (x[i] + x[i + 1])) > 0:
            join_atoms(&out.atoms, i)
        i -= 1
    return out.atoms.k < support.atoms.k


cdef double duality_gap(const Curve* curve, const Iterate* support, Atoms* grown) noexcept nogil:
    """The relative gap beyond rounding. `grown` gets the atoms and the peaks that cause it."""
    cdef double g[MAX_MOMENTS]
    cdef double peaks[MAX_MOMENTS]
    cdef double excess, gap = 0
    cdef int i
    dual_polynomial(curve, support, g)
    grown[0] = support.atoms
    for i in range(local_maxima(g, curve.order, curve.low, curve.high, peaks)):
        excess = horner(g, curve.order, peaks[i])
        excess -= 8 * DBL_EPSILON * sqrt(support.value) * (1 + trace_size(curve, peaks[i]))
        if not excess <= GAP_SOUGHT * support.value:
            gap = max(gap, excess / support.value) if isfinite(excess) else INFINITY
            grown.x[grown.k], grown.w[grown.k] = peaks[i], 0
            grown.k += 1
    return gap


cdef void simplify(Workspace* work, Iterate* support, double noise) noexcept nogil:
    """Join neighbours wherever that costs no distance."""
    cdef Iterate trial
    cdef int i = support.atoms.k - 2
    while i >= 0:
        trial.atoms = support.atoms
        join_atoms(&trial.atoms, i)
        reweigh(work, &trial)
        if no_worse(&trial, support, noise):
            support[0] = trial
        i = min(i - 1, support.atoms.k - 2)


cdef bint descend(Workspace* work, Atoms* atoms) noexcept nogil:
    cdef Curve* curve = &work.curve
    cdef Iterate support, trial
    cdef double point[MAX_MOMENTS]
    cdef double noise, gap = INFINITY, scale = 0, total = 0
    cdef int i, j, _
    for i in range(atoms.k):
        trace(curve, atoms.x[i], point)
        scale += atoms.w[i] * sqrt(dot(point, point, curve.order))
    if not 0 < scale < INFINITY:
        return scale == 0
    for j in range(curve.order):
        for i in range(curve.order + 1):
            curve.rows[j][i] /= scale

    support.atoms = atoms[0]
    reweigh(work, &support)
    noise = rounding_floor(curve, &support.atoms)
    polish(work, &support, noise)
    for _ in range(20 + 8 * curve.order):
        noise = rounding_floor(curve, &support.atoms)
        if sqrt(support.value) <= noise + curve.noise / scale:
            gap = 0
            break
        gap = duality_gap(curve, &support, &trial.atoms)
        if gap == 0:
            break
        reweigh(work, &trial)
        if not no_worse(&trial, &support, noise):
            break
        support = trial
        if join_basins(curve, &support, &trial):
            reweigh(work, &trial)
            polish(work, &trial, noise)
            if no_worse(&trial, &support, noise):
                support = trial
                continue
        polish(work, &support, noise)
    simplify(work, &support, noise)

    for i in range(support.atoms.k):
        total += support.atoms.w[i]
    if not 0 < total < INFINITY:
        return False
    atoms[0] = support.atoms
    for i in range(atoms.k):
        atoms.w[i] /= total
    return gap <= GAP_ACCEPTED


cdef int project_curve(const Curve* curve, Atoms* atoms) except -1 nogil:
    """Move `atoms` from a start inside the interval to the projection. True if certified."""
    cdef Workspace* work = <Workspace*>allocate(sizeof(Workspace))
    work.curve = curve[0]
    cdef bint certified = descend(work, atoms)
    free(work)
    return certified
