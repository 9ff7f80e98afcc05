from .loops cimport Terms

cpdef enum Kind:
    FULL
    TIED
    DIAG
    SPHERICAL


cdef class Memory:
    cdef void* block
    cdef double* free
    cdef int reserve(self, size_t count) except -1
    cdef double* take(self, size_t count) noexcept


cdef class Rules(Memory):
    cdef readonly Kind kind
    cdef readonly int d
    cdef readonly bint fixed, strict, outliers
    cdef readonly double size, stray_log_density
    cdef double* ridge
    cdef double* floors
    cdef double* variances


cdef class Gaussians(Memory):
    cdef readonly Kind kind
    cdef readonly int k, d
    # There are `shapes` covariances and factors, of `size` values each.
    cdef int shapes
    cdef size_t size
    cdef readonly bint has_triangles
    # `w` ends with the strays' share, and `mu` and `cov` follow it without a gap.
    cdef double* w
    cdef double* mu
    cdef double* cov
    cdef double* factor
    cdef double* bases
    cdef double* whitened
    cdef double* room
    cdef Terms terms
    # How many pivots were held at a floor.
    cdef readonly int raised

    cdef size_t count_values(self) noexcept
    cdef double* cov_of(self, int j) noexcept
    cdef double* factor_of(self, int j) noexcept
    cdef size_t diagonal(self, int c) noexcept
    cdef void assign(self, Gaussians other) noexcept
    cdef bint factorise(self, Rules rules) noexcept
    cdef bint factorise_one(self, int j, Rules rules) noexcept
    cdef void prepare(self, double stray_log_density) noexcept
    cdef void whiten(self, const double* x, const double* centre, double* out) noexcept


cdef Gaussians blank(Kind kind, int k, int d)
cdef int read_into(values, double* out, size_t count) except -1
