# Orders samples by the interval that they lie in.

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t

from .._data.blocks cimport Source, is_masked, open_source, read_block

import numpy as np

cnp.import_array()

cdef enum:
    STRETCH = 256
    # Neighbouring values count in different tables, so that none waits for the one before.
    TABLES = 4
    # Up to this many edges, comparing with all of them in vectors beats bisection.
    FEW_EDGES = 16


cdef void count_edges_passed(
    const double* x, int64_t n, const double* edges, int32_t count, int32_t* passed
) noexcept nogil:
    """NaN passes none."""
    cdef double sums[STRETCH]
    cdef int64_t i
    cdef int32_t j, at, half, left
    if count > FEW_EDGES:
        for i in range(n):
            at, left = 0, count
            while left > 1:
                half = left // 2
                at += half * (edges[at + half] <= x[i])
                left -= half
            passed[i] = at + (edges[at] <= x[i])
        return
    for i in range(n):
        sums[i] = 0
    for j in range(count):
        for i in range(n):
            sums[i] += 1.0 if edges[j] <= x[i] else 0.0
    for i in range(n):
        passed[i] = <int32_t>sums[i]


def sort_by_interval(samples, const double[::1] edges):
    """Values, weights and starts, by a stable counting sort.

    Run j has the values with j of the ascending `edges` at or below them. Run 0 also has the
    missing ones.
    """
    cdef Source values, weights
    open_source(&values, samples.values, samples.mask)
    open_source(&weights, samples.weights, None)
    cdef int64_t i, n, stretch, start, place
    cdef int64_t length = len(samples.values), runs = len(edges) + 1
    cdef int32_t[::1] run_of = np.empty(length + 1, np.int32)
    cdef int64_t[:, ::1] counts = np.zeros((runs, TABLES), np.int64)
    cdef double[::1] x_out = np.empty(length)
    cdef double[::1] w_out = np.empty(length if weights.data != NULL else 0)
    cdef double buffer[2 * STRETCH]
    cdef const double* x
    cdef const double* w
    with nogil:
        for stretch in range((length + STRETCH - 1) // STRETCH):
            start = stretch * STRETCH
            n = min(length - start, <int64_t>STRETCH)
            x = read_block(&values, start, n, buffer)
            count_edges_passed(x, n, &edges[0], runs - 1, &run_of[start])
            for i in range(start, start + n if values.mask != NULL else 0):
                run_of[i] *= not is_masked(&values, i)
            for i in range(start, start + n):
                counts[run_of[i], i & (TABLES - 1)] += 1
    starts = np.append(0, np.sum(counts, axis=1).cumsum())
    cdef int64_t[::1] cursors = starts.copy()
    with nogil:
        for stretch in range((length + STRETCH - 1) // STRETCH):
            start = stretch * STRETCH
            n = min(length - start, <int64_t>STRETCH)
            x = read_block(&values, start, n, buffer)
            w = read_block(&weights, start, n, &buffer[STRETCH])
            for i in range(n):
                place = cursors[run_of[start + i]]
                cursors[run_of[start + i]] = place + 1
                x_out[place] = x[i]
                if w != NULL:
                    w_out[place] = w[i]
    return np.asarray(x_out), np.asarray(w_out) if weights.data != NULL else None, starts
