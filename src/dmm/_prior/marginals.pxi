# The marginal likelihood of rows under conjugate kernels.

from libc.stdint cimport int64_t

from .._simd cimport dispatch
from .loops cimport LOG_REST, TILE, PriorLoops, Tile, loops_for

import numpy as np


def marginals(
    int kind, const double[:, ::1] table, bint huge, const double[:] means,
    const double[:] spreads, bint derivatives,
):
    """An array of fields by kernels by rows, as `marginals` of prior.h fills it."""
    cdef int64_t j, k = means.shape[0], n = table.shape[1]
    if table.shape[0] <= LOG_REST or n % TILE or spreads.shape[0] != k:
        raise ValueError("the table must have whole tiles, and each kernel a mean and a spread")
    result = np.empty((6 if derivatives else 1, k, n))
    if not result.size:
        return result
    cdef double[:, :, ::1] out = result
    cdef const PriorLoops* vector = loops_for(dispatch.instruction_set)
    cdef Tile rows = Tile(kind, huge, False, &table[0, 0], n)
    with nogil:
        for j in range(k):
            vector.marginals(&rows, n, means[j], spreads[j], derivatives, &out[0, j, 0], k * n)
    return result


def normalise(double[:, ::1] logs not None):
    """Turn each column of logs into probabilities, in place. Returns the log of each total."""
    cdef int64_t k = logs.shape[0], n = logs.shape[1]
    result = np.empty(n)
    cdef double[::1] totals = result, scratch = np.empty(k * TILE)
    cdef const PriorLoops* vector = loops_for(dispatch.instruction_set)
    if k and n:
        with nogil:
            vector.normalise(&logs[0, 0], k, n, &totals[0], &scratch[0])
    return result
