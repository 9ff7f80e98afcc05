# Dense solvers for systems so small that calling LAPACK, and importing it, would cost more.

from libc.math cimport copysign, sqrt

from .numeric cimport dot


cdef inline void reflect(const double* v, double scale, double* x, int n) noexcept nogil:
    cdef double amount = scale * dot(v, x, n)
    cdef int i
    for i in range(n):
        x[i] -= amount * v[i]


cdef double least_squares(
    double* columns, int rows, int count, double* target, double* solution
) noexcept nogil:
    """Householder least squares. Returns the squared norm of the part of `target` explained.

    Overwrites `columns`, and leaves the residual in `target`. Built from the reflections, it is
    orthogonal to the columns relative to its own small size. A dependent column gets 0.
    """
    cdef double diagonal[2 * MAX_ATOMS]
    cdef double scales[2 * MAX_ATOMS]
    cdef int used[2 * MAX_ATOMS]
    cdef double* v
    cdef double norm, explained
    cdef int i, j, rank = 0
    for j in range(count):
        solution[j] = 0
        v = columns + j * rows + rank
        norm = dot(v, v, rows - rank)
        if not norm > 1e-30 * dot(v - rank, v - rank, rank):
            continue
        diagonal[rank] = -copysign(sqrt(norm), v[0])
        v[0] -= diagonal[rank]
        scales[rank], used[rank] = -1 / (diagonal[rank] * v[0]), j
        for i in range(j + 1, count):
            reflect(v, scales[rank], columns + i * rows + rank, rows - rank)
        reflect(v, scales[rank], target + rank, rows - rank)
        rank += 1
    explained = dot(target, target, rank)
    for j in range(rank - 1, -1, -1):
        v = columns + used[j] * rows
        solution[used[j]] = target[j] / diagonal[j]
        for i in range(j):
            target[i] -= solution[used[j]] * v[i]
        target[j] = 0
        reflect(v + j, scales[j], target + j, rows - j)
    return explained
