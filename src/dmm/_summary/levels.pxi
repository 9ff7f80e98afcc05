# Counts integers of 8 or 16 bits, such as pixels, straight from their bytes.

cimport numpy as cnp
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .._base.memory cimport allocate
from .._data.native cimport Source

cdef enum:
    # Neighbouring bytes go to different tables, so that equal ones do not wait for each other.
    TABLES = 4


cdef int64_t levels_to_count(const Source* source, int64_t n) noexcept nogil:
    """How many values the type has, or 0 unless n samples are best counted by value."""
    cdef int64_t levels = 1 << 8 * source.size if source.size <= 2 else 0
    if source.type == cnp.NPY_FLOAT16 or source.swapped or source.mask != NULL:
        return 0
    return levels if n >= 4 * levels else 0


cdef void count_bytes(
    const uint8_t* data, Py_ssize_t stride, int64_t n, uint32_t* table
) noexcept nogil:
    cdef int64_t i, j
    for i in range(n // TABLES):
        for j in range(TABLES):
            table[256 * j + data[(TABLES * i + j) * stride]] += 1
    for i in range(n // TABLES * TABLES, n):
        table[data[i * stride]] += 1
    for i in range(256, 256 * TABLES):
        table[i % 256] += table[i]


cdef void count_pairs(
    const char* data, Py_ssize_t stride, int64_t n, uint32_t* table
) noexcept nogil:
    cdef uint16_t level
    cdef int64_t i
    for i in range(n):
        memcpy(&level, data + i * stride, 2)
        table[level] += 1


cdef int64_t count_levels(
    const Source* source, int64_t start, int64_t n, double* values, double* counts
) except -1 nogil:
    """Write the values that occur, ascending, and their counts; return how many. n < 2**32."""
    cdef int64_t value, size = 0, levels = 1 << 8 * source.size
    cdef int64_t least = -(levels // 2) if cnp.PyTypeNum_ISSIGNED(source.type) else 0
    cdef size_t room = max(levels, <int64_t>(256 * TABLES)) * sizeof(uint32_t)
    cdef uint32_t* table = <uint32_t*>memset(allocate(room), 0, room)
    cdef const char* data = source.data + start * source.stride
    if source.size == 1:
        count_bytes(<const uint8_t*>data, source.stride, n, table)
    else:
        count_pairs(data, source.stride, n, table)
    for value in range(least, least + levels):
        values[size], counts[size] = value, table[value & (levels - 1)]
        size += counts[size] > 0
    free(table)
    return size
