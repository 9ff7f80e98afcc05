# Power sums of many shuffled groups, added one value at a time about the mean of each group.
#
# The sums of thousands of groups stay in the cache, where their buffers would not. The caller
# chooses groups whose values are valid and of moderate size, so nothing is checked or scaled here.

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memset

from .._base.native cimport NO_FAULT, Failure, Watch, spend
from .._base.numeric cimport range_exponent
from .._data.native cimport STRETCH, Members, Rows, Running, Stretch, group_loops_for
from .._simd.dispatch cimport instruction_set

import numpy as np
from .._base.native import aligned_zeros

cdef enum:
    # The doubles of a `dmm_head`.
    HEAD = 2


@cython.final
cdef class RunningSums(SampleSets):
    """The groups marked in `chosen`, by label. Each must have enough values to fill a sample.

    `counts` has the size of each group in each segment of the rows.
    """

    cdef Members members
    # For each segment of the rows and each label, a head and its sums.
    cdef double[:, :, ::1] states
    # For each label: whether it is summed, its size, and its row of `samples`.
    cdef unsigned char[::1] summed
    cdef const int64_t[:] sizes
    cdef int64_t[::1] sample_of
    cdef double[:, ::1] samples
    cdef const double[:] lows, highs

    def __cinit__(self, Members members not None, plan, census, counts, chosen):
        self.members, self.plan, self.count = members, read_plan(plan), members.count
        if not len(census) == len(chosen) == counts.shape[1] == self.count:
            raise ValueError("each label needs a record, counts and a mark")
        self.sizes, self.lows, self.highs = census["size"], census["low"], census["high"]
        labels = np.flatnonzero(chosen)
        self.summed, self.samples = chosen.astype(np.uint8), np.zeros((len(labels), SAMPLE_SIZE))
        self.sample_of = np.maximum(np.cumsum(np.append(chosen, False), dtype=np.int64) - 1, 0)
        width = HEAD + self.plan.order + self.plan.order % 2
        self.states = states = aligned_zeros((len(counts), self.count + 1, width))
        found, counts = census[labels], counts[:, labels].astype(np.uint64)
        states[:, labels, 0] = (found["total"] / found["size"]).clip(found["low"], found["high"])
        steps, earlier = 2**32 // counts.sum(axis=0), counts.cumsum(axis=0) - counts
        states.view(np.uint64)[:, labels, 1] = (earlier * steps << 32) + steps

    cdef bint has(self, int64_t label) noexcept nogil:
        return self.summed[label]

    def gather(self, int64_t segment, int64_t start, int64_t stop):
        """Add up rows `start` to `stop`. Threads may take different segments."""
        cdef Watch watch = Watch(&self.cancelled, 0)
        cdef Stretch scratch
        cdef Rows rows
        cdef Running running = Running(
            &self.states[segment, 0, 0], (self.states.shape[2] - HEAD) // 2, &self.sample_of[0],
            &self.samples[0, 0],
        )
        with nogil:
            while start < stop:
                start += self.members.view(start, stop, &scratch, &rows)
                group_loops_for(instruction_set).add_powers(&rows, &running)
                spend(&watch, 4 * STRETCH)

    def confirm(self):
        """Give up the groups that may have very few distinct values, and mark those that remain."""
        cdef FewValues few
        cdef int64_t label
        for label in range(self.count):
            if self.has(label):
                few.limit, few.size = self.plan.few, 0
                record_values(&few, &self.samples[self.sample_of[label], 0], NULL, SAMPLE_SIZE)
                self.summed[label] = few.size > few.limit
        return np.array(self.summed, bool)

    cdef int scan(
        self, int64_t label, Digest* digest, Failure* failure, Watch* watch
    ) except -1 nogil:
        cdef const double* sample = &self.samples[self.sample_of[label], 0]
        cdef PowerSums* sums = &digest.sums
        cdef int j, segment
        clear_digest(digest, &self.plan)
        sums.rows, sums.low, sums.high = self.sizes[label], self.lows[label], self.highs[label]
        sums.centre, sums.exponent, sums.sums[0] = self.states[0, label, 0], 0, sums.rows
        memset(&sums.sums[1], 0, sums.order * sizeof(double))
        for segment in range(self.states.shape[0]):
            for j in range(sums.order):
                sums.sums[j + 1] += self.states[segment, label, HEAD + j]
        reframe(sums, sums.centre, range_exponent(sums.low, sums.high))
        digest.few.size, digest.sample.size = digest.few.limit + 1, SAMPLE_SIZE
        for j in range(SAMPLE_SIZE):
            digest.sample.values[j] = sample[j]
            digest.sample.weights[j] = sums.sums[0] / SAMPLE_SIZE
        failure.fault = NO_FAULT
        return 0
