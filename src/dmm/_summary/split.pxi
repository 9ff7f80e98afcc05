# Shares samples out by the interval that they lie in.

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t

from .._data.native cimport Source, is_masked, open_source, read_block

import numpy as np

cdef enum:
    SPLIT_BLOCK = 256
    # Up to this many intervals, a pass for each beats a counting sort.
    FEW = 5


cdef inline int32_t edges_passed(double x, const double* edges, int32_t count) noexcept nogil:
    """NaN passes none."""
    cdef int32_t half, at = 0
    while count > 1:
        half = count // 2
        at += half * (edges[at + half] <= x)
        count -= half
    return at + (edges[at] <= x)


@cython.final
cdef class Splitter:
    cdef Source values, weights
    cdef int64_t length
    cdef double[::1] x_out, w_out
    cdef double buffer[2 * SPLIT_BLOCK]
    cdef const double* x
    cdef const double* w

    def __cinit__(self, samples):
        open_source(&self.values, samples.values, samples.mask)
        open_source(&self.weights, samples.weights, None)
        self.length = len(samples.values)
        self.x_out = np.empty(self.length + 1)
        self.w_out = np.empty(0 if samples.weights is None else self.length + 1)

    cdef int64_t read(self, int64_t start) noexcept nogil:
        """Point x and w at a block, with NaN for what is masked, and return its length."""
        cdef int64_t i, n = min(self.length - start, <int64_t>SPLIT_BLOCK)
        self.x = read_block(&self.values, start, n, self.buffer)
        self.w = read_block(&self.weights, start, n, &self.buffer[SPLIT_BLOCK])
        if self.values.mask != NULL:
            for i in range(n):
                self.buffer[i] = NAN if is_masked(&self.values, start + i) else self.x[i]
            self.x = self.buffer
        return n

    cdef int64_t append_between(self, double low, double end, int64_t size) noexcept nogil:
        cdef int64_t i, n, start = 0
        cdef double* x_out = &self.x_out[0]
        cdef double value
        while start < self.length:
            n = self.read(start)
            for i in range(n):
                x_out[size] = value = self.x[i]
                if self.w != NULL:
                    self.w_out[size] = self.w[i]
                size += (low <= value) & (value < end)
            start += n
        return size

    cdef by_passes(self, const double[::1] edges):
        cdef int64_t j, count = len(edges) // 2
        cdef int64_t[::1] starts = np.zeros(count + 1, np.int64)
        with nogil:
            for j in range(count):
                starts[j + 1] = self.append_between(edges[2 * j], edges[2 * j + 1], starts[j])
        return starts[:count], starts[1:]

    cdef by_counting(self, const double[::1] edges):
        """The gaps between intervals get runs too."""
        cdef int32_t[::1] run_of = np.empty(self.length, np.int32)
        cdef int64_t[::1] cursors = np.zeros(len(edges) + 2, np.int64)
        cdef int64_t i, n, place, start = 0
        with nogil:
            while start < self.length:
                n = self.read(start)
                for i in range(n):
                    run_of[start + i] = edges_passed(self.x[i], &edges[0], edges.shape[0])
                for i in range(start, start + n):
                    cursors[run_of[i] + 1] += 1
                start += n
        starts = np.cumsum(cursors)
        cursors, start = starts.copy(), 0
        with nogil:
            while start < self.length:
                n = self.read(start)
                for i in range(n):
                    place = cursors[run_of[start + i]]
                    cursors[run_of[start + i]] = place + 1
                    self.x_out[place] = self.x[i]
                    if self.w != NULL:
                        self.w_out[place] = self.w[i]
                start += n
        return starts[1:len(edges):2], starts[2::2]


def split_by_interval(samples, const double[::1] edges):
    """The samples from each even one of the ascending `edges` up to the next, in their order."""
    cdef Splitter splitter = Splitter(samples)
    if len(edges) <= 2 * FEW:
        starts, stops = splitter.by_passes(edges)
    else:
        starts, stops = splitter.by_counting(edges)
    weights = None if samples.weights is None else np.asarray(splitter.w_out)
    ordered = type(samples)(np.asarray(splitter.x_out), None, weights)
    return [ordered.take(slice(start, stop)) for start, stop in zip(starts, stops)]
