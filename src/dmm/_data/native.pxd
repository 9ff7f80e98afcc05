# What later stages see of this one's compiled code.

cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t, uintptr_t

# From blocks.pxi
cdef struct Source:
    const char* data  # NULL stands for absent weights
    const char* mask  # NULL when nothing is masked
    Py_ssize_t stride, mask_stride
    int type, size
    bint swapped

cdef int open_source(Source* source, cnp.ndarray values, cnp.ndarray mask) except -1
cdef const double* read_block(
    const Source* source, int64_t start, int64_t n, double* buffer
) noexcept nogil
cdef bint any_masked(const Source* source, int64_t start, int64_t n) noexcept nogil


cdef inline bint is_plain(const Source* source, int type) noexcept nogil:
    """Whether a vector loop can read the source in place as `type`."""
    return (
        source.type == type and source.stride == source.size and not source.swapped
        and <uintptr_t>source.data & (source.size - 1) == 0
    )


cdef inline bint is_masked(const Source* source, int64_t i) noexcept nogil:
    return source.mask != NULL and source.mask[i * source.mask_stride]


# From members.pxi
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
