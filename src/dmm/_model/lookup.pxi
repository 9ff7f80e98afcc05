# Reads a function of counts from a table.

from libc.math cimport NAN

import numpy as np


def look_up(const double[:] counts, double first, const double[::1] table):
    """table[count - first], or NaN where that is no entry. `first` is whole, and not negative."""
    cdef Py_ssize_t i
    cdef double place
    result = np.empty(counts.shape[0])
    cdef double[::1] out = result
    with nogil:
        for i in range(counts.shape[0]):
            place = counts[i] - first
            if 0 <= place < table.shape[0] and <Py_ssize_t>place == place:
                out[i] = table[<Py_ssize_t>place]
            else:
                out[i] = NAN
    return result
