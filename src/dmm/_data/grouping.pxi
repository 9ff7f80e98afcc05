# Orders samples by group.

from libc.stdint cimport int64_t

import numpy as np


def group_order(const int64_t[:] codes, int64_t count):
    """A stable counting sort: positions ordered by code, and where each code's run starts.

    Codes outside 0 to count - 1 are left out.
    """
    cdef int64_t[::1] starts = np.zeros(count + 2, np.int64), order
    cdef int64_t i
    with nogil:
        for i in range(codes.shape[0]):
            if 0 <= codes[i] < count:
                starts[codes[i] + 2] += 1
        for i in range(count):
            starts[i + 2] += starts[i + 1]
    order = np.empty(starts[count + 1], np.int64)
    for i in range(codes.shape[0]):
        if 0 <= codes[i] < count:
            order[starts[codes[i] + 1]] = i
            starts[codes[i] + 1] += 1
    return np.asarray(order), np.asarray(starts)[:count + 1]
