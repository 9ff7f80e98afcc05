# Deals unweighted samples into batches and summarises each, in one pass.
#
# Every batch gets one sample of each round of `count` consecutive ones, which suits sorted data. A
# hash turns the table between rounds, which suits periodic data.

cimport numpy as cnp
from libc.math cimport INFINITY, isfinite, ldexp
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .._base.native cimport Failure, Watch
from .._base.numeric cimport range_exponent, square
from .._data.native cimport Source, any_masked, is_masked, open_source, read_block
from .._simd.dispatch cimport instruction_set, scan_loops

import numpy as np

cdef extern from "batches.h" nogil:
    enum:
        DECK_MARGIN "DMM_DECK_MARGIN"

    ctypedef struct Deck "dmm_deck":
        const double* x
        const int64_t* turns
        int64_t rounds, count
        int order
        double scale, offset
        double* sums
        double* low
        double* high

    ctypedef struct BatchLoops "dmm_batch_loops":
        void (*batch_sums)(const Deck*) noexcept nogil

    const BatchLoops* dmm_batch_loops_for(int set)

cdef enum:
    # Samples summarised about one centre, unless that leaves a batch under FEWEST_ROUNDS.
    DECK_SIZE = 1 << 17
    FEWEST_ROUNDS = 64
    FRAME_PROBES = 128


cdef inline int64_t turn_of(uint64_t round_, uint32_t count) noexcept nogil:
    """Which sample of a round goes to the first batch."""
    round_ *= 0x9E3779B97F4A7C15ULL
    return <uint32_t>((round_ ^ (round_ >> 29)) * 0xBF58476D1CE4E5B9ULL >> 33) % count


def turns_of(const uint64_t[::1] rounds, uint32_t count):
    cdef int64_t[::1] turns = np.empty(len(rounds), np.int64)
    cdef Py_ssize_t i
    for i in range(len(rounds)):
        turns[i] = turn_of(rounds[i], count)
    return np.asarray(turns)


cdef bint settle_sums(PowerSums* own) noexcept nogil:
    """Move sums from the deck's unit to their own. False unless `sum_block` would keep them."""
    if not (-INFINITY < own.low < own.high < INFINITY and isfinite(own.sums[own.order])):
        return False
    cdef int exponent = range_exponent(own.low, own.high)
    if abs(exponent - own.exponent) * own.order > 300:
        return False
    reframe(own, own.centre, exponent)
    return 4 * square(own.sums[1]) <= own.sums[0] * own.sums[2]


cdef class Dealer:
    """Sums all batches of a deck at once. A batch for which that fails is scanned alone."""

    cdef Source source
    cdef Plan plan
    cdef int64_t size, count, most_rounds
    cdef list summaries
    cdef size_t[::1] digests
    cdef double[::1] widened, hand
    cdef double[:, ::1] results
    cdef int64_t[::1] turns
    # The current deck: its first round begins at sample `start`, which may be negative, and
    # x[i] is sample `first` + i.
    cdef int64_t start, rounds, first
    cdef const double* x
    cdef PowerSums frame
    # For a batch that is scanned alone.
    cdef Samples alone
    cdef Digest part

    def __dealloc__(self):
        close_digest(&self.part)

    def __cinit__(self, cnp.ndarray values, cnp.ndarray mask, plan, int64_t count):
        cdef Summary summary
        cdef Py_ssize_t batch
        open_source(&self.source, values, mask)
        self.plan, self.size, self.count = read_plan(plan), len(values), count
        self.plan.sampled = False
        self.most_rounds = max(DECK_SIZE // count, <int64_t>FEWEST_ROUNDS)
        self.widened = np.empty(min(count * (self.most_rounds + 1), self.size) + DECK_MARGIN)
        self.hand, self.turns = np.empty(self.most_rounds), np.empty(self.most_rounds, np.int64)
        open_source(&self.alone.values, self.hand.base, None)
        self.results = np.empty((self.plan.order + 3, count + DECK_MARGIN))
        self.summaries = [Summary.__new__(Summary) for _ in range(count)]
        self.digests = np.empty(count, np.uintp)
        for batch in range(count):
            summary = self.summaries[batch]
            clear_digest(&summary.digest, &self.plan)
            self.digests[batch] = <size_t>&summary.digest

    cdef bint choose_frame(self, const double* x, int64_t n) noexcept nogil:
        cdef double probes[FRAME_PROBES]
        cdef int i
        for i in range(FRAME_PROBES):
            probes[i] = x[i * n // FRAME_PROBES]
        self.frame.order = 2
        if not sum_block(probes, False, NULL, FRAME_PROBES, &self.frame):
            return False
        self.frame.centre = mean_of(&self.frame)
        return True

    cdef bint sum_together(self) noexcept nogil:
        """Fill `results` from a deck that has a margin on both sides, if it seems clean."""
        cdef const double* x = self.x + self.count
        cdef int64_t n = self.rounds * self.count
        cdef int order = self.plan.order
        if any_masked(&self.source, self.start, n) or not self.choose_frame(x, n):
            return False
        if (self.plan.whole_only or self.plan.track_whole) and not scan_loops.all_whole(x, n):
            return False
        cdef double scale = ldexp(1, -self.frame.exponent)
        cdef Deck deck = Deck(
            x, &self.turns[0], self.rounds, self.count, order, scale, self.frame.centre * scale,
            &self.results[0, 0], &self.results[order + 1, 0], &self.results[order + 2, 0],
        )
        dmm_batch_loops_for(instruction_set).batch_sums(&deck)
        return True

    cdef bint add_result(self, int64_t batch, Digest* digest) noexcept nogil:
        cdef PowerSums sums = self.frame
        cdef int r, order = self.plan.order
        sums.order, sums.rows = order, self.rounds
        sums.low, sums.high = self.results[order + 1, batch], self.results[order + 2, batch]
        for r in range(order + 1):
            sums.sums[r] = self.results[r, batch]
        if digest.few.size <= digest.few.limit or not (
            self.plan.low <= sums.low and sums.high <= self.plan.high and settle_sums(&sums)
        ):
            return False
        merge_sums(&digest.sums, &sums)
        return True

    cdef bint add_hand(self, int64_t batch, Digest* digest) except -1 nogil:
        cdef int64_t i, at, held = 0
        cdef Watch watch = Watch(NULL, 0)
        cdef Failure failure
        for i in range(self.rounds):
            at = self.turns[i] + batch
            at += self.start + (i - (at >= self.count)) * self.count
            if 0 <= at < self.size:
                self.hand[held] = self.x[at - self.first]
                held += not is_masked(&self.source, at)
        scan_range(&self.alone, &self.plan, 0, held, &self.part, &failure, &watch)
        merge_digests(digest, &self.part)
        return not failure.fault

    cdef bint deal_deck(self, int64_t dealt) except -1 nogil:
        cdef int64_t i, stop, inner = (self.size - DECK_MARGIN - self.start) // self.count
        cdef int64_t round_ = (dealt + self.start) // self.count
        cdef bint together = self.start >= self.count and inner > 0
        cdef Digest* digest
        self.rounds = min(inner, self.most_rounds) if together else FEWEST_ROUNDS
        for i in range(self.rounds):
            self.turns[i] = turn_of(round_ + i, self.count)
        self.first = max(self.start - self.count, <int64_t>0)
        stop = min(self.start + self.rounds * self.count + DECK_MARGIN, self.size)
        self.x = read_block(&self.source, self.first, stop - self.first, &self.widened[0])
        together = together and not self.plan.bins and self.sum_together()
        for i in range(self.count):
            digest = <Digest*>self.digests[i]
            if not (together and self.add_result(i, digest) or self.add_hand(i, digest)):
                return False
        return True

    cdef bint run(self, int64_t dealt) except -1 nogil:
        self.start = -(dealt % self.count)
        while self.start < self.size:
            if not self.deal_deck(dealt):
                return False
            self.start += self.rounds * self.count
        return True


def scan_batches(cnp.ndarray values not None, cnp.ndarray mask, plan, int64_t count, int64_t dealt):
    """A summary of each batch, or None if a value is bad. `dealt` samples came before."""
    cdef bint sound
    if values.ndim != 1 or not (0 < count < 2**31 and dealt >= 0):
        raise ValueError("batches are dealt from a 1-D array")
    cdef Dealer dealer = Dealer(values, mask, plan, count)
    with nogil:
        sound = dealer.run(dealt)
    return dealer.summaries if sound else None
