# Power sums of many shuffled groups, added one value at a time about the mean of each group.
#
# The sums of thousands of groups stay in the cache, where their buffers would not. The caller
# chooses groups whose values are valid and of moderate size, so nothing is checked or scaled here.

cimport cython
cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from .._base.codes cimport NO_FAULT, Failure
from .._base.interrupt cimport Watch, spend
from .._base.numeric cimport clamp, range_exponent
from .._data.members cimport STRETCH, TOGETHER, Members, Stretch, list_marked, look_ahead, prefetch
from .few_values cimport FewValues, record_values
from .power_sums cimport PowerSums, reframe
from .sample cimport SAMPLE_SIZE
from .scan cimport Digest, clear_digest
from .summary cimport read_plan

import numpy as np

cnp.import_array()

cdef enum:
    LINE = 64
    HEAD = 2
    # How many samples ahead the sums of each are fetched into the cache.
    AHEAD = 16
    # 2**32 times the lesser part of the golden section.
    GOLDEN = 0x61C88647


cdef inline uint32_t part_at(uint32_t phase) noexcept nogil:
    return phase // <uint32_t>((<uint64_t>1 << 32) // SAMPLE_SIZE)


cdef inline bint is_picked(uint32_t phase, uint32_t step) noexcept nogil:
    """True once in each of SAMPLE_SIZE parts of a group, at a mark that no period lines up with."""
    cdef uint32_t within = phase * SAMPLE_SIZE, reach = step * SAMPLE_SIZE
    cdef uint32_t mark = max(<uint32_t>(part_at(phase) * GOLDEN), reach)
    return <uint32_t>(mark - within) < reach


cdef inline void add_value(
    Head* head, double x, int pairs, uint32_t* phase, uint32_t* step
) noexcept nogil:
    """Also reports the phase and step from before."""
    cdef double* sums = <double*>head + HEAD
    cdef double z = x - head.centre, square = z * z, odd = z, even = square, first, second
    cdef int r
    phase[0], step[0], head.phase = head.phase, head.step, head.phase + head.step
    for r in range(pairs):
        # Both are read before either is written, so the compiler makes one vector of them.
        first, second = sums[2 * r] + odd, sums[2 * r + 1] + even
        sums[2 * r], sums[2 * r + 1] = first, second
        odd *= square
        even *= square


cdef inline void add_values(
    double* states, const Stretch* stretch, int pairs, uint32_t* phases, uint32_t* steps
) noexcept nogil:
    cdef int64_t i, j, at, size = stretch.size, width = HEAD + 2 * pairs
    cdef const double* x = stretch.x
    cdef double* held[TOGETHER]
    for i in range(size // TOGETHER):
        at = i * TOGETHER
        look_ahead(stretch, at)
        for j in range(TOGETHER):
            held[j] = states + stretch.groups[at + j] * width
            prefetch(states + stretch.groups[min(at + AHEAD, size - TOGETHER) + j] * width)
        for j in range(TOGETHER):
            add_value(<Head*>held[j], x[at + j], pairs, phases + at + j, steps + at + j)
    for at in range(size - size % TOGETHER, size):
        held[0] = states + stretch.groups[at] * width
        add_value(<Head*>held[0], x[at], pairs, phases + at, steps + at)


@cython.final
cdef class RunningSums(SampleSets):
    """The groups marked in `chosen`, by label. Each must have enough values to fill a sample."""

    def __cinit__(self, Members members not None, plan, census, chosen):
        self.members, self.plan, self.count = members, read_plan(plan), members.count
        if not len(census) == len(chosen) == self.count:
            raise ValueError("each label needs a record and a mark")
        self.lows, self.highs = census["low"], census["high"]
        self.width = HEAD + self.plan.order + self.plan.order % 2
        self.memory = np.zeros(self.count * self.width + LINE)
        self.states = <double*>((<uintptr_t>cnp.PyArray_DATA(self.memory) | (LINE - 1)) + 1)
        self.sizes, self.samples = census["size"], np.zeros((chosen.sum(), SAMPLE_SIZE))
        self.rows = np.where(chosen, np.cumsum(chosen, dtype=np.int64) - 1, -1)
        cdef const double[:] totals = census["total"]
        cdef int64_t label
        cdef Head* head
        for label in range(self.count):
            if self.has(label):
                head = <Head*>(self.states + label * self.width)
                head.centre = totals[label] / self.sizes[label]
                head.centre = clamp(head.centre, self.lows[label], self.highs[label])
                head.step = (<uint64_t>1 << 32) // self.sizes[label]

    cdef bint has(self, int64_t label) noexcept nogil:
        return self.rows[label] >= 0

    cdef void add(self, const Stretch* stretch) noexcept nogil:
        """Other labels have no step, so none of their values is picked. Their sums are ignored."""
        cdef int pairs = (self.width - HEAD) // 2
        cdef uint32_t phases[STRETCH]
        cdef uint32_t steps[STRETCH]
        # The usual orders get unrolled loops.
        if pairs == 2:
            add_values(self.states, stretch, 2, phases, steps)
        elif pairs == 3:
            add_values(self.states, stretch, 3, phases, steps)
        else:
            add_values(self.states, stretch, pairs, phases, steps)
        self.pick(stretch, phases, steps)

    cdef void pick(
        self, const Stretch* stretch, const uint32_t* phases, const uint32_t* steps
    ) noexcept nogil:
        cdef int32_t marks[STRETCH]
        cdef short places[STRETCH]
        cdef double* slots[STRETCH]
        cdef int64_t j, at, picked
        memset(marks, 0, sizeof(marks))
        for j in range(stretch.size):
            marks[j] = is_picked(phases[j], steps[j])
        picked = list_marked(marks, stretch.size, places)
        for j in range(picked):
            at = places[j]
            slots[j] = &self.samples[self.rows[stretch.groups[at]], part_at(phases[at])]
            prefetch(slots[j])
        for j in range(picked):
            slots[j][0] = stretch.x[places[j]]

    def gather(self, int64_t first, int64_t stop):
        """Add up labels `first` to `stop`. Threads may take disjoint ranges."""
        cdef Watch watch = Watch(&self.cancelled, 0)
        cdef int64_t start = 0
        cdef Stretch stretch
        with nogil:
            while start < self.members.length:
                start += self.members.read(start, first, stop, &stretch)
                self.add(&stretch)
                spend(&watch, 8 * STRETCH)

    def confirm(self):
        """Give up the groups that may have very few distinct values, and mark those that remain."""
        kept = np.zeros(self.count, bool)
        cdef cnp.npy_bool* is_kept = <cnp.npy_bool*>cnp.PyArray_DATA(kept)
        cdef FewValues few
        cdef int64_t label
        for label in range(self.count):
            if self.has(label):
                few.limit, few.size = self.plan.few, 0
                record_values(&few, &self.samples[self.rows[label], 0], NULL, SAMPLE_SIZE)
                is_kept[label] = few.size > few.limit
                if not is_kept[label]:
                    self.rows[label] = -1
        return kept

    cdef int scan(
        self, int64_t label, Digest* digest, Failure* failure, Watch* watch
    ) except -1 nogil:
        cdef const double* state = self.states + label * self.width
        cdef const double* sample = &self.samples[self.rows[label], 0]
        cdef PowerSums* sums = &digest.sums
        cdef int j
        clear_digest(digest, &self.plan)
        sums.rows, sums.low, sums.high = self.sizes[label], self.lows[label], self.highs[label]
        sums.centre, sums.exponent, sums.sums[0] = (<Head*>state).centre, 0, sums.rows
        memcpy(&sums.sums[1], state + HEAD, sums.order * sizeof(double))
        reframe(sums, sums.centre, range_exponent(sums.low, sums.high))
        digest.few.size, digest.sample.size = digest.few.limit + 1, SAMPLE_SIZE
        for j in range(SAMPLE_SIZE):
            digest.sample.values[j] = sample[j]
            digest.sample.weights[j] = sums.sums[0] / SAMPLE_SIZE
        failure.fault = NO_FAULT
        return 0
