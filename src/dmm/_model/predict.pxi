# Log density, posterior and labels of a Gaussian mixture, a block at a time.

cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, NAN, isnan, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .._base.native cimport MAX_K, NAN_VALUE, NO_FAULT, Failure, Watch, raise_failure, spend
from .._data.native cimport Source, open_source, read_block
from .._simd.dispatch cimport Terms, mixture_loops, whole_tiles

import numpy as np

cpdef enum Output:
    LOG_DENSITY
    POSTERIOR
    LABEL

cdef enum:
    PREDICT_BLOCK = 256


cdef int64_t first_nan(const double* x, int64_t n) noexcept nogil:
    cdef int64_t i
    for i in range(n):
        if isnan(x[i]):
            return i
    return -1


def evaluate_gaussians(
    cnp.ndarray values not None, const double[:] weights, const double[:] means,
    const double[:] sigmas, Output output, cnp.ndarray out not None,
):
    """Fill contiguous `out` for a 1-D array of values. NaN raises DataError."""
    cdef double x[PREDICT_BLOCK]
    cdef Source source
    cdef Terms terms
    cdef Watch watch = Watch(NULL, 0)
    cdef int j, k = weights.shape[0]
    cdef int64_t i, n, bad = -1, start = 0, total = cnp.PyArray_SIZE(values)
    cdef int64_t row_bytes = 8 * (k if output == POSTERIOR else 1)
    cdef char* rows = cnp.PyArray_BYTES(out)
    cdef void* target
    # For the last block, whose padding has no room in `out`.
    cdef cnp.ndarray last = np.empty(PREDICT_BLOCK * k)
    cdef char* spare = cnp.PyArray_BYTES(last)
    cdef double low = INFINITY, high = -INFINITY
    if not (1 <= k <= MAX_K and out.flags.c_contiguous and out.nbytes == total * row_bytes):
        raise ValueError("too many components, or an output of the wrong size")
    open_source(&source, values, None)
    terms.k, terms.curvature = k, -0.5
    for j in range(k):
        terms.centre[j], terms.precision[j], terms.slope[j] = means[j], 1 / sigmas[j], 0
        terms.base[j] = log(weights[j]) - log(sigmas[j]) - 0.5 * log(2 * M_PI)
        # Further out the posterior has settled, and rounding would make components tie.
        low, high = min(low, means[j] - 1e7 * sigmas[j]), max(high, means[j] + 1e7 * sigmas[j])
    if output == LOG_DENSITY:
        low, high = -INFINITY, INFINITY

    with nogil:
        while start < total:
            n = min(total - start, <int64_t>PREDICT_BLOCK)
            if not mixture_loops.confine(read_block(&source, start, n, x), n, low, high, x):
                bad = start + first_nan(read_block(&source, start, n, x), n)
                break
            for i in range(n, whole_tiles(n)):
                x[i] = x[0]
            target = rows + start * row_bytes if n == PREDICT_BLOCK else spare
            if output == LOG_DENSITY:
                mixture_loops.log_density(&terms, x, whole_tiles(n), <double*>target)
            elif output == POSTERIOR:
                mixture_loops.posterior(&terms, x, whole_tiles(n), <double*>target)
            else:
                mixture_loops.classify(&terms, x, whole_tiles(n), <int64_t*>target)
            if n < PREDICT_BLOCK:
                memcpy(rows + start * row_bytes, spare, n * row_bytes)
            start += n
            spend(&watch, n * k)
    raise_failure(Failure(NAN_VALUE if bad >= 0 else NO_FAULT, bad, NAN))
