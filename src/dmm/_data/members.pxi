# Which group each sample belongs to, read a stretch at a time so that no label is copied.

cimport cython
cimport numpy as cnp
from libc.math cimport isnan
from libc.stdint cimport (
    int16_t, int32_t, int64_t, int8_t, uint16_t, uint32_t, uint64_t, uint8_t, uintptr_t,
)
from libc.string cimport memcpy, memset

from .._base.native cimport Watch, spend
from .._simd.dispatch cimport instruction_set

import numpy as np
from .._base.native import aligned_zeros

cdef enum:
    # A load may have to wait for the address of every earlier store, so loops whose stores depend
    # on their loads take this many items before they store any.
    TOGETHER = 4

ctypedef fused code_t:
    int8_t
    int16_t
    int32_t
    int64_t
    uint8_t
    uint16_t
    uint32_t
cdef short IN_ORDER[STRETCH]
IN_ORDER[:] = list(range(STRETCH))


cdef inline int64_t list_marked(const int32_t* marks, int64_t n, short* places) noexcept nogil:
    """List where `marks` is 1, and return how often. It is 0 elsewhere, and from n to STRETCH."""
    cdef int32_t held[TOGETHER]
    cdef int64_t i, j, count = 0
    for i in range((n + TOGETHER - 1) // TOGETHER):
        for j in range(TOGETHER):
            held[j] = marks[i * TOGETHER + j]
        for j in range(TOGETHER):
            places[count] = i * TOGETHER + j
            count += held[j]
    return count


cdef void shift_codes(
    code_t* _kind, Source codes, int64_t n, uint64_t first, int64_t* groups
) noexcept nogil:
    cdef code_t code
    cdef int64_t i
    if codes.stride == sizeof(code_t):
        # The same loop, but with a stride that lets the compiler use vectors.
        for i in range(n):
            memcpy(&code, codes.data + i * sizeof(code_t), sizeof(code_t))
            groups[i] = <uint64_t>code - first
        return
    for i in range(n):
        memcpy(&code, codes.data + i * codes.stride, sizeof(code_t))
        groups[i] = <uint64_t>code - first


cdef bint all_within(
    const int64_t* groups, int64_t n, uint64_t first, uint64_t span
) noexcept nogil:
    cdef uint64_t signs = 0
    cdef int64_t i
    for i in range(n):
        signs |= (groups[i] - first) | (first + span - 1 - groups[i])
    return signs >> 63 == 0


cdef void keep_within(Stretch* stretch, uint64_t first, uint64_t span) noexcept nogil:
    cdef int32_t marks[STRETCH]
    cdef const double* x = stretch.x
    cdef int64_t i
    memset(marks, 0, sizeof(marks))
    for i in range(stretch.size):
        marks[i] = stretch.groups[i] - first < span
    stretch.size = list_marked(marks, stretch.size, stretch.at)
    for i in range(stretch.size):
        stretch.groups[i], stretch.buffer[i] = stretch.groups[stretch.at[i]], x[stretch.at[i]]
    stretch.x = stretch.buffer


@cython.final
cdef class Members:
    """Samples, and codes that number their groups from `first_code`. Other codes mean no group."""

    def __cinit__(self, samples, cnp.ndarray codes not None, first_code, int64_t count, omit_nan):
        values, mask, weights = samples
        if any(part is not None and part.shape != (len(codes),) for part in (codes, *samples)):
            raise ValueError("samples and codes must be vectors of one length")
        if codes.dtype.kind not in "iu" or not codes.dtype.isnative:
            raise TypeError("codes must be native integers")
        open_source(&self.codes, codes, None)
        open_source(&self.values, values, mask)
        open_source(&self.weights, weights, None)
        self.first_code, self.length, self.count = first_code, len(codes), count
        self.omit_nan, self.references = omit_nan, (samples, codes)

    cdef void read_labels(self, int64_t start, int64_t n, int64_t* groups) noexcept nogil:
        cdef Source codes = self.codes
        cdef bint signed_ = cnp.PyTypeNum_ISSIGNED(codes.type)
        codes.data += start * codes.stride
        if codes.size == 8:
            shift_codes(<int64_t*>NULL, codes, n, self.first_code, groups)
        elif codes.size == 4 and signed_:
            shift_codes(<int32_t*>NULL, codes, n, self.first_code, groups)
        elif codes.size == 4:
            shift_codes(<uint32_t*>NULL, codes, n, self.first_code, groups)
        elif codes.size == 2 and signed_:
            shift_codes(<int16_t*>NULL, codes, n, self.first_code, groups)
        elif codes.size == 2:
            shift_codes(<uint16_t*>NULL, codes, n, self.first_code, groups)
        elif signed_:
            shift_codes(<int8_t*>NULL, codes, n, self.first_code, groups)
        else:
            shift_codes(<uint8_t*>NULL, codes, n, self.first_code, groups)

    cdef void read_counted(
        self, int64_t start, int64_t n, const double* x, int64_t* groups
    ) noexcept nogil:
        """As `read_labels`, but a missing value has no group."""
        cdef int64_t i
        self.read_labels(start, n, groups)
        for i in range(n if self.omit_nan else 0):
            groups[i] |= -<int64_t>(isnan(x[i]) != 0)
        for i in range(n if self.values.mask != NULL else 0):
            groups[i] |= -<int64_t>is_masked(&self.values, start + i)

    cdef int64_t view(
        self, int64_t start, int64_t stop, Stretch* scratch, Rows* rows
    ) noexcept nogil:
        """Show a stretch to the vector loops, in place if possible. Returns its number of rows."""
        rows.n, rows.count = min(stop - start, <int64_t>STRETCH), self.count
        rows.x = read_block(&self.values, start, rows.n, scratch.buffer)
        if is_plain(&self.codes, cnp.NPY_INT64) and not (self.omit_nan or self.values.mask):
            rows.codes, rows.first = <const int64_t*>self.codes.data + start, self.first_code
        else:
            self.read_counted(start, rows.n, rows.x, scratch.groups)
            rows.codes, rows.first = scratch.groups, 0
        return rows.n

    cdef int64_t read(
        self, int64_t start, int64_t first, int64_t stop, Stretch* stretch
    ) noexcept nogil:
        """Find what counts for groups `first` to `stop`, and return the number of rows read."""
        cdef int64_t n = min(self.length - start, <int64_t>STRETCH)
        cdef int64_t* groups = stretch.groups
        cdef const double* x = read_block(&self.values, start, n, stretch.buffer)
        cdef uint64_t span = min(stop, self.count) - first if 0 <= first < self.count else 0
        self.read_counted(start, n, x, groups)
        stretch.x, stretch.size, stretch.stride = x, n, self.codes.stride
        stretch.ahead = <uintptr_t>self.codes.data + (start + n) * stretch.stride
        if all_within(groups, n, first, span):
            memcpy(stretch.at, IN_ORDER, sizeof(IN_ORDER))
        else:
            keep_within(stretch, first, span)
        return n

    def cancel(self):
        self.cancelled = True

    def tally(self, int64_t start, int64_t stop):
        """For each group, the size, total, low and negated high of its values in these rows."""
        found = aligned_zeros((self.count + 1, 4))
        found[:, 2:] = np.inf
        cdef Tally* tallies = <Tally*>cnp.PyArray_DATA(found)
        cdef Watch watch = Watch(&self.cancelled, 0)
        cdef Stretch scratch
        cdef Rows rows
        with nogil:
            while start < stop:
                start += self.view(start, stop, &scratch, &rows)
                group_loops_for(instruction_set).add_tallies(&rows, tallies)
                spend(&watch, 4 * STRETCH)
        return found[: self.count]

    def occurring(self, sizes):
        """Whether each label occurs, if only beside missing values. `sizes` is from the census."""
        found = sizes > 0
        if found.all() or not (self.omit_nan or self.values.mask != NULL):
            return found
        cdef uint8_t[::1] occurs = found.view(np.uint8)
        cdef int64_t groups[STRETCH]
        cdef int64_t i, n, start = 0
        while start < self.length:
            n = min(self.length - start, <int64_t>STRETCH)
            self.read_labels(start, n, groups)
            for i in range(n):
                if 0 <= groups[i] < self.count:
                    occurs[groups[i]] = True
            start += n
        return found

    def locate(self, const int64_t[::1] chosen, const int64_t[::1] ranks):
        """The position in the data of value number `ranks[i]` of group `chosen[i]`."""
        cdef int64_t[::1] ahead = np.full(self.count, -1, np.int64), found = np.copy(ahead)
        cdef Stretch stretch
        cdef int64_t j, n, group, start = 0
        cdef Watch watch = Watch(NULL, 0)
        for j in range(len(chosen)):
            ahead[chosen[j]] = ranks[j]
        with nogil:
            while start < self.length:
                n = self.read(start, 0, self.count, &stretch)
                for j in range(stretch.size):
                    group = stretch.groups[j]
                    if ahead[group] == 0:
                        found[group] = start + stretch.at[j]
                    ahead[group] -= 1
                start += n
                spend(&watch, 4 * n)
        return np.asarray(found)[np.asarray(chosen)]
