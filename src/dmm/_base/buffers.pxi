# Arrays that pass between C and Python.

cimport numpy as cnp
from libc.string cimport memcpy

import math
import numpy as np


cdef object to_array(const double* values, Py_ssize_t n):
    cdef cnp.npy_intp size = n
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    if n:
        memcpy(cnp.PyArray_DATA(out), values, n * sizeof(double))
    return out


cdef int from_sequence(values, double* out, Py_ssize_t room) except -1:
    """Copy `values` into `out` and return their number."""
    cdef Py_ssize_t i
    if len(values) > room:
        raise ValueError(f"expected at most {room} numbers, got {len(values)}")
    for i in range(len(values)):
        out[i] = values[i]
    return len(values)


def aligned_zeros(shape):
    """On a boundary of two cache lines, so that no record or vector straddles more than it must."""
    cdef Py_ssize_t size = math.prod(shape)
    memory = np.zeros(size + 16)
    first = -<size_t>cnp.PyArray_DATA(memory) % 128 // 8
    return memory[first : first + size].reshape(shape)
