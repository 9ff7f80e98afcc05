from libc.stdint cimport int32_t, int64_t, uint64_t, uintptr_t

from .blocks cimport Source

cdef extern from *:
    """
    #ifdef __GNUC__
    #define dmm_prefetch(address) __builtin_prefetch(address)
    #else
    #define dmm_prefetch(address) ((void)(address))
    #endif
    """
    void prefetch "dmm_prefetch" (const void* address) noexcept nogil

cdef extern from "groups.h" nogil:
    enum:
        # Rows that are read at once.
        STRETCH "DMM_STRETCH"

    ctypedef struct Rows "dmm_rows":
        const int64_t* codes
        const double* x
        int64_t n
        uint64_t first, count

    ctypedef struct Tally "dmm_tally":
        pass

    ctypedef struct Running "dmm_running":
        double* states
        int pairs
        const int64_t* sample_of
        double* samples

    ctypedef struct GroupLoops "dmm_group_loops":
        void (*add_tallies)(const Rows*, Tally*) noexcept nogil
        void (*add_powers)(const Rows*, const Running*) noexcept nogil

    const GroupLoops* group_loops_for "dmm_group_loops_for" (int set)

cdef enum:
    # A load may have to wait for the address of every earlier store, so loops whose stores depend
    # on their loads take this many items before they store any.
    TOGETHER = 4


# The samples of one stretch that belong to some groups.
cdef struct Stretch:
    int64_t size
    const double* x
    int64_t groups[STRETCH]
    short at[STRETCH]  # the place of each in the stretch
    double buffer[STRETCH]
    # The codes of the next stretch, for a busy loop to prefetch.
    uintptr_t ahead, stride


cdef class Members:
    cdef Source codes, values, weights
    cdef int64_t first_code
    cdef readonly int64_t length, count
    cdef bint omit_nan, cancelled
    cdef object references

    cdef void read_labels(self, int64_t start, int64_t n, int64_t* groups) noexcept nogil
    cdef void read_counted(
        self, int64_t start, int64_t n, const double* x, int64_t* groups
    ) noexcept nogil
    cdef int64_t view(
        self, int64_t start, int64_t stop, Stretch* scratch, Rows* rows
    ) noexcept nogil
    cdef int64_t read(
        self, int64_t start, int64_t first, int64_t stop, Stretch* stretch
    ) noexcept nogil


cdef inline void look_ahead(const Stretch* stretch, int64_t j) noexcept nogil:
    prefetch(<const void*>(stretch.ahead + j * stretch.stride))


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
