cimport numpy as cnp

from .gaussians cimport Memory
from .loops cimport Tile

cdef struct Block:
    const char* values
    const double* weights  # NULL if all are 1
    Py_ssize_t n, row_step, column_step
    bint single


cdef class Tiles(Memory):
    cdef Tile* tiles
    cdef Py_ssize_t count


cdef class Scratch(Memory):
    cdef double* room
    cdef double* terms
    cdef double* densities
    cdef double* labels


cdef inline int padded(int d) noexcept nogil:
    return (d + 7) // 8 * 8


cdef Tiles new_tiles(Py_ssize_t count, int d, bint with_rows)
cdef Scratch new_scratch(int k, int d)
cdef tuple open_block(values, weights, int d, Block* block)
cdef int load_tile(const Block* block, Py_ssize_t first, Tile* tile) noexcept nogil
