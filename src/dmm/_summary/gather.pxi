# Deals shuffled samples to a buffer for each group.
#
# The buffer of a short group holds all of it; that of a long group is added to a digest whenever it
# is full. No group depends on another, so threads can share them out.

cimport cython
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memset

from .._base.memory cimport allocate
from .._base.native cimport Failure, Watch, spend
from .._data.native cimport STRETCH, Members, Stretch, look_ahead, open_source, prefetch, read_block

import numpy as np

cdef enum:
    # How many samples ahead the place of each is fetched into the cache.
    AHEAD = 16

cdef struct Cursor:
    int64_t next, end  # an end of 0 means that the group has no buffer

cdef struct Total:
    Failure failure
    int64_t added
    Digest digest


@cython.final
cdef class GroupSets(SampleSets):
    """The groups numbered in `used`. `gather` must cover all labels before any is scanned.

    Each label has `sizes` values, and a buffer for `rooms` of them. One with no room has either no
    values or its digest in `running`.
    """

    cdef Members members
    cdef RunningSums running
    cdef const int64_t[::1] used, starts, total_of
    cdef Cursor* cursors
    cdef double[::1] values, weights
    cdef Samples buffers
    cdef int64_t n_totals
    cdef Total* totals

    def __cinit__(self, Members members not None, plan, used, sizes, rooms, RunningSums running):
        if not len(sizes) == len(rooms) == members.count:
            raise ValueError("each label needs a size and a room")
        self.members, self.plan, self.running = members, read_plan(plan), running
        self.used, self.count = used, len(used)
        self.open_buffers(rooms, members.weights.data != NULL)
        self.open_totals((rooms > 0) & (rooms < sizes))

    cdef int open_buffers(self, const int64_t[::1] rooms, bint weighted) except -1:
        cdef int64_t label, end = 0
        cdef int64_t[::1] starts = np.zeros(len(rooms), np.int64)
        self.cursors = <Cursor*>allocate(len(rooms) * sizeof(Cursor))
        for label in range(len(rooms)):
            self.cursors[label] = Cursor(0, 0)
            if rooms[label]:
                # Buffers a power of two apart would compete for the same places in the cache.
                starts[label] = end + 8 * (rooms[label] % 64 == 0)
                end = starts[label] + rooms[label]
                self.cursors[label] = Cursor(starts[label], end)
        values, weights = np.empty(end + 1), np.empty(end * weighted + 1)
        self.starts, self.values, self.weights = starts, values, weights
        open_source(&self.buffers.values, values, None)
        return open_source(&self.buffers.weights, weights if weighted else None, None)

    cdef int open_totals(self, is_long) except -1:
        cdef int64_t i, count = is_long.sum()
        self.total_of = np.where(is_long, np.cumsum(is_long, dtype=np.int64) - 1, -1)
        self.totals = <Total*>allocate(count * sizeof(Total))
        memset(self.totals, 0, count * sizeof(Total))
        self.n_totals = count
        for i in range(count):
            clear_digest(&self.totals[i].digest, &self.plan)
        return 0

    def __dealloc__(self):
        cdef int64_t i
        for i in range(self.n_totals):
            close_digest(&self.totals[i].digest)
        free(self.cursors)
        free(self.totals)

    cdef int empty_buffer(self, int64_t label, Digest* part, Watch* watch) except -1 nogil:
        """Add the buffer of a long group to its total. `part` is scratch."""
        cdef int64_t start = self.starts[label], stop = self.cursors[label].next
        cdef Plan plan = self.plan
        if self.total_of[label] < 0:
            with gil:
                raise RuntimeError("groups or data changed while they were being read")
        cdef Total* total = &self.totals[self.total_of[label]]
        self.cursors[label].next = start
        if total.failure.fault or start == stop:
            return 0
        plan.least_exponent = total.digest.histogram.exponent
        scan_range(&self.buffers, &plan, start, stop, part, &total.failure, watch)
        if total.failure.fault and total.failure.position >= 0:
            total.failure.position += total.added - start
        if not total.failure.fault and part.sums.rows:
            merge_digests(&total.digest, part)
        total.added += stop - start
        return 0

    cdef int deal(
        self, const Stretch* stretch, const double* w, Digest* part, Watch* watch
    ) except -1 nogil:
        cdef double* values = &self.values[0]
        cdef double* weights = &self.weights[0]
        cdef Cursor* cursor
        cdef int64_t j
        for j in range(stretch.size):
            if j + AHEAD < stretch.size:
                prefetch(values + self.cursors[stretch.groups[j + AHEAD]].next)
            look_ahead(stretch, j)
            cursor = self.cursors + stretch.groups[j]
            if cursor.next == cursor.end:
                if cursor.end == 0:
                    continue
                self.empty_buffer(stretch.groups[j], part, watch)
            values[cursor.next] = stretch.x[j]
            if w != NULL:
                weights[cursor.next] = w[stretch.at[j]]
            cursor.next += 1
        return spend(watch, 8 * STRETCH)

    def gather(self, int64_t first, int64_t stop):
        """Read the samples of labels `first` to `stop`. Threads may take disjoint ranges."""
        cdef Watch watch = Watch(&self.cancelled, 0)
        cdef int64_t n, start = 0
        cdef Stretch stretch
        cdef double[::1] buffer = np.empty(STRETCH)
        cdef const double* w
        cdef Digest part
        open_digest(&part)
        try:
            with nogil:
                while start < self.members.length:
                    n = self.members.read(start, first, stop, &stretch)
                    w = read_block(&self.members.weights, start, n, &buffer[0])
                    self.deal(&stretch, w, &part, &watch)
                    start += n
        finally:
            close_digest(&part)

    cdef int scan(
        self, int64_t row, Digest* digest, Failure* failure, Watch* watch
    ) except -1 nogil:
        cdef int64_t label = self.used[row], at = self.total_of[label]
        cdef int64_t start = self.starts[label], stop = self.cursors[label].next
        if at >= 0:
            self.empty_buffer(label, digest, watch)
            failure[0] = self.totals[at].failure
            close_digest(digest)
            return copy_digest(digest, &self.totals[at].digest)
        if stop == 0 and self.running is not None and self.running.has(label):
            return self.running.scan(label, digest, failure, watch)
        scan_range(&self.buffers, &self.plan, start, stop, digest, failure, watch)
        if failure.fault and failure.position >= 0:
            failure.position -= start
        return spend(watch, stop - start)

    def locate(self, rows, positions):
        return self.members.locate(np.asarray(self.used)[rows], positions)
