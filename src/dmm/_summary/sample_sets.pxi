# Numbered sets of samples, each of which compiled code can reduce to a digest.

cimport numpy as cnp
from libc.stdint cimport int64_t

from .._base.native cimport NO_FAULT, Failure, Watch, spend
from .._data.native cimport open_source

import numpy as np


cdef class SampleSets:
    cdef int scan(
        self, int64_t row, Digest* digest, Failure* failure, Watch* watch
    ) except -1 nogil:
        """As `scan_range`. Threads may scan different sets at once."""
        with gil:
            raise NotImplementedError

    def cancel(self):
        """Make every loop over these sets raise KeyboardInterrupt soon."""
        self.cancelled = True

    def locate(self, rows, positions):
        """Turn the positions of faults within these sets into positions in the user's data."""
        return positions


cdef struct Layout:
    # Bytes from one row to the next.
    Py_ssize_t values, mask, weights


cdef inline Py_ssize_t row_stride(cnp.ndarray array):
    return cnp.PyArray_STRIDE(array, 0) if array is not None and array.ndim == 2 else 0


cdef class RowSets(SampleSets):
    """The rows of a matrix, or the runs of a vector between `offsets`."""

    cdef Samples samples
    cdef Layout layout
    cdef const int64_t[::1] offsets
    cdef bint ragged
    cdef int64_t length
    cdef object references

    def __cinit__(self, samples, plan, offsets=None):
        values, mask, weights = self.references = samples
        self.plan, self.ragged = read_plan(plan), offsets is not None
        if values.ndim != 2 - self.ragged or not (weights is None or values.shape == weights.shape):
            raise ValueError("values and weights must have the same, expected shape")
        open_source(&self.samples.values, values, mask)
        open_source(&self.samples.weights, weights, None)
        self.layout = Layout(row_stride(values), row_stride(mask), row_stride(weights))
        self.length = values.shape[values.ndim - 1]
        if self.ragged:
            self.offsets = offsets
        self.count = len(offsets) - 1 if self.ragged else len(values)

    cdef int scan(
        self, int64_t row, Digest* digest, Failure* failure, Watch* watch
    ) except -1 nogil:
        cdef Samples samples = self.samples
        cdef int64_t start = self.offsets[row] if self.ragged else 0
        cdef int64_t stop = self.offsets[row + 1] if self.ragged else self.length
        samples.values.data += row * self.layout.values
        if samples.values.mask != NULL:
            samples.values.mask += row * self.layout.mask
        if samples.weights.data != NULL:
            samples.weights.data += row * self.layout.weights
        scan_range(&samples, &self.plan, start, stop, digest, failure, watch)
        if failure.fault and self.ragged:
            # The runs were sorted, so their order is not the user's.
            failure.position = -1
        return spend(watch, stop - start)


cdef class SummarisedSets(SampleSets):
    """`sets`, except where `digests` has a Summary, or a fault with its position and value."""

    cdef SampleSets sets
    cdef list digests
    cdef const unsigned char[::1] is_known

    def __cinit__(self, SampleSets sets not None, digests):
        self.sets, self.plan, self.count, self.digests = sets, sets.plan, sets.count, list(digests)
        self.is_known = np.array([digest is not None for digest in digests], np.uint8)

    cdef int scan(
        self, int64_t row, Digest* digest, Failure* failure, Watch* watch
    ) except -1 nogil:
        if not self.is_known[row]:
            return self.sets.scan(row, digest, failure, watch)
        with gil:
            known = self.digests[row]
            if not isinstance(known, Summary):
                failure.fault, failure.position, failure.value = known
                return 0
            failure.fault = NO_FAULT
            close_digest(digest)
            return copy_digest(digest, &(<Summary>known).digest)
