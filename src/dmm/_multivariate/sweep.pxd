from .._base.interrupt cimport Watch
from .gaussians cimport Gaussians, Kind, Memory
from .loops cimport Terms, Tile
from .tiles cimport Scratch, Tiles


cdef class Table(Memory):
    cdef readonly int d
    cdef readonly Py_ssize_t count
    cdef object blocks
    cdef int workers
    cdef Tiles held
    # The mean, and the covariance about it, once `measure` has found them.
    cdef Gaussians whole
    cdef Watch watch
    # The passes made so far, and about their nanoseconds.
    cdef public long long passes
    cdef public double work
    cpdef Gaussians measure(self, bint products)


cdef class Sums(Memory):
    cdef double score, lowest
    cdef size_t length
    cdef double* mass
    cdef double* first
    cdef double* second
    cdef double* loneliest
    cdef Scratch scratch


cdef class Sweep(Memory):
    cdef Table table
    cdef int k, d, width, squares
    # Between the second moments of two components. If 0, they are pooled.
    cdef size_t stride
    cdef bint hard, outliers, tracks
    cdef double cutoff
    cdef Terms terms
    cdef double* origins
    cdef double* pulls
    cdef double* offsets
    cdef Sums sums

    cdef double run(self, Gaussians model, int squares, bint linear) except? -1
    cdef double linearise(self, Gaussians model) except? -1
    cdef Sums new_sums(self)
    cdef void add_tile(self, const Tile* tile, Sums sums) noexcept nogil


cdef Sweep new_sweep(Table table, Kind kind, int k)
