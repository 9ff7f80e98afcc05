# Inverts a tail probability at many levels at once, by the secant method within a bracket.
#
# The function solved is log(tail / level), which is nearly straight however far out it lies. A
# table gives each root a narrow bracket, so three evaluations usually reach the last digit.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, nextafter, sqrt

from .._base.numeric cimport clamp

import numpy as np

cdef enum:
    # A root that takes more steps gets Dekker's (1969) safeguards: the secant goes through the best
    # point so far, and a step that fails to halve the excess is followed by a bisection.
    FREE_STEPS = 3

cdef struct Root:
    Py_ssize_t position
    # The tail is under the level at the first end, and reaches it at the second.
    double ends[2]
    # The width of the table's cell, and an earlier point with its log(tail / level).
    double cell, best, best_excess


cdef inline Py_ssize_t last_under(const double* table, Py_ssize_t n, double level) noexcept nogil:
    """In an ascending table, or 0. The search has no branch to mispredict."""
    cdef Py_ssize_t half, at = 0
    while n > 1:
        half = n // 2
        at += half * (table[at + half] < level)
        n -= half
    return at


cdef double midway(double a, double b) noexcept nogil:
    """Between ends of very different sizes, the geometric mean halves the doubles left."""
    cdef double small = max(min(fabs(a), fabs(b)), 5e-324), large = max(fabs(a), fabs(b))
    if large < 4 * small:
        return 0.5 * a + 0.5 * b
    return copysign(sqrt(small) * sqrt(large), a + b)


cdef inline bint advance(Root* root, double* point, double excess, bint wary) noexcept nogil:
    """Move `point`, given log(tail / level) there. Returns whether it is then the root."""
    cdef double x = point[0], other = root.best, other_excess = root.best_excess
    cdef bint stalled = wary and not fabs(excess) < 0.5 * fabs(other_excess)
    root.ends[excess >= 0] = x
    if wary and fabs(other_excess) < fabs(excess):
        x, excess, other, other_excess = other, other_excess, x, excess
    cdef double run = x - other, guess = x - run * (excess / (excess - other_excess))
    cdef double low = min(root.ends[0], root.ends[1]), high = max(root.ends[0], root.ends[1])
    # A secant step leaves an error of about this excess times the relative error of its slope.
    if fabs(excess) * max(fabs(other_excess), fabs(run) / root.cell) <= 0.5 * DBL_EPSILON:
        # Two excesses that are nearly equal give no slope, so the point stays.
        if fabs(excess) < 4 * fabs(excess - other_excess):
            point[0] = clamp(guess, low, high)
        else:
            point[0] = x
        return True
    root.best, root.best_excess, point[0] = x, excess, guess
    if guess == x and not stalled and fabs(other_excess) < INFINITY:
        point[0] = nextafter(x, root.ends[excess < 0])
    if stalled or not low < point[0] < high:
        point[0] = midway(low, high)
        if not low < point[0] < high:
            # Of two neighbouring doubles, the greater has a cdf that reaches the level.
            point[0] = high
            return True
    return False


def invert_tail(tail, const double[::1] nodes, const double[::1] log_tails, levels):
    """Where `tail`, a function of arrays, reaches each of the positive `levels`.

    `log_tails` are its logs at the `nodes`. They ascend, and the first is under every level.
    """
    cdef const double[::1] excess, wanted = levels, logs = np.log(levels)
    cdef Py_ssize_t i, at, left, n = wanted.shape[0]
    cdef int steps = 0
    if not nodes.shape[0] == log_tails.shape[0] > 1:
        raise ValueError("expected a log tail for each of at least two nodes")
    result, points, goals = np.empty(n), np.empty(n), np.array(levels)
    room = np.empty(n * sizeof(Root) // sizeof(double) + 1)
    cdef double[::1] out = result, x = points, goal = goals, memory = room
    cdef Root* roots = <Root*>&memory[0]
    cdef Root* root
    with nogil:
        left = 0
        for i in range(n):
            at = last_under(&log_tails[0], nodes.shape[0] - 1, logs[i])
            root, x[left], goal[left] = &roots[left], nodes[at + 1], wanted[i]
            root.position, root.cell = i, fabs(x[left] - nodes[at])
            root.ends[0] = root.best = nodes[at]
            root.best_excess = log_tails[at] - logs[i]
            if advance(root, &x[left], max(log_tails[at + 1] - logs[i], 0.0), False):
                out[i] = x[left]
            else:
                left += 1
    while left:
        excess, n, left, steps = np.log(tail(points[:left]) / goals[:left]), left, 0, steps + 1
        with nogil:
            for i in range(n):
                if advance(&roots[i], &x[i], excess[i], steps > FREE_STEPS):
                    out[roots[i].position] = x[i]
                    continue
                if left < i:
                    roots[left], x[left], goal[left] = roots[i], x[i], goal[i]
                left += 1
    return result
