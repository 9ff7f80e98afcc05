# The distribution function of a Gaussian mixture.

from libc.stdint cimport int64_t

from .._simd.dispatch cimport instruction_set

import numpy as np

cdef extern from "tails.h" nogil:
    ctypedef struct Normal "dmm_normal":
        pass

    ctypedef struct TailLoops "dmm_tail_loops":
        void (*normal_tail)(const Normal*, int64_t, const double*, int64_t, double*) noexcept nogil

    const TailLoops* dmm_tail_loops_for(int set)


def gaussian_tail(const double[:, ::1] components, const double[::1] x):
    """The probability above each x, for rows of (weight, mean, 1 / sigma).

    With the sigmas negated it is the probability below.
    """
    if components.shape[1] != 3 or not components.shape[0]:
        raise ValueError("expected rows of three")
    result = np.empty(x.shape[0])
    cdef double[::1] out = result
    if x.shape[0]:
        with nogil:
            dmm_tail_loops_for(instruction_set).normal_tail(
                <const Normal*>&components[0, 0], components.shape[0], &x[0], x.shape[0], &out[0]
            )
    return result
