from libc.stdint cimport int64_t

cdef enum:
    # Work between looks, in about nanoseconds.
    WORK_PER_LOOK = 1 << 24

cdef struct Watch:
    const bint* cancelled  # NULL, or a flag that another thread may set
    int64_t work

cdef int look(Watch* watch) except -1 nogil


cdef inline int spend(Watch* watch, int64_t work) except -1 nogil:
    watch.work += work
    return look(watch) if watch.work > WORK_PER_LOOK else 0
