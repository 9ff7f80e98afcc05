# Limits, small helpers and the choice of instruction set.

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport (
    INFINITY, M_PI, NAN, copysign, exp, fabs, floor, ilogb, isfinite, isnan, ldexp, lgamma, log,
    log1p, sqrt,
)
from libc.stdint cimport (
    int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import os

import numpy as np

cnp.import_array()

cdef extern from "kernels.h" nogil:
    enum:
        MAX_K "DMM_MAX_K"
        MAX_ORDER "DMM_MAX_ORDER"
        MAX_SCORES "DMM_MAX_SCORES"
        TILE "DMM_TILE"
        BLOCK "DMM_BLOCK"
        WINDOW "DMM_WINDOW"

    ctypedef struct Bin "dmm_bin":
        double edge  # the left one
        double count

    ctypedef struct Window "dmm_window":
        double width, first
        uint32_t* counts
        double* weights

    ctypedef struct BlockSums "dmm_block_sums":
        double sums[MAX_ORDER + 1]
        double low, high, least_weight

    ctypedef struct Terms "dmm_terms":
        int k
        double curvature
        double centre[MAX_K]
        double precision[MAX_K]
        double base[MAX_K]
        double slope[MAX_K]

    ctypedef struct Statistics "dmm_statistics":
        double log_likelihood
        double powers[MAX_K][5]
        double outer[MAX_SCORES][MAX_SCORES]

    ctypedef struct Kernels "dmm_kernels":
        void (*power_sums)(
            const void*, int, const double*, int64_t, int, double, double, BlockSums*
        ) noexcept nogil
        int64_t (*tally)(const double*, const double*, int64_t, double, double*) noexcept nogil
        int (*all_whole)(const double*, int64_t) noexcept nogil
        int64_t (*count_dense)(
            const Window*, const double*, const double*, int64_t, double*, double*
        ) noexcept nogil
        int64_t (*count_sparse)(Bin*, int, const double*, const double*, int64_t) noexcept nogil
        int (*floor_to_grid)(const double*, int64_t, double, double*) noexcept nogil
        void (*statistics)(
            const Terms*, const double*, const double*, int64_t, int, Statistics*
        ) noexcept nogil
        int (*confine)(const double*, int64_t, double, double, double*) noexcept nogil
        void (*log_density)(const Terms*, const double*, int64_t, double*) noexcept nogil
        void (*posterior)(const Terms*, const double*, int64_t, double*) noexcept nogil
        void (*classify)(const Terms*, const double*, int64_t, int64_t*) noexcept nogil

    const Kernels* dmm_find_kernels(const char* name)

cdef enum:
    # Samples in one task. It is fixed, so results do not depend on the number of workers.
    SEGMENT = 1 << 21
    # Length of the longest moment vector a fit uses: m0 to m_2k.
    MAX_MOMENTS = 2 * MAX_K + 1

K_LIMIT = MAX_K
ORDER_LIMIT = MAX_ORDER
SEGMENT_SIZE = SEGMENT

cdef const Kernels* simd = NULL


def simd_paths():
    """The instruction sets this build can use on this processor, fastest first."""
    return [name for name in ("avx512", "avx2", "portable") if dmm_find_kernels(name.encode())]


def use_simd(name):
    global simd
    if name not in simd_paths():
        raise ValueError(f"DMM_SIMD is {name!r}, but this machine has only {simd_paths()}")
    simd = dmm_find_kernels(name.encode())


use_simd(os.environ.get("DMM_SIMD") or simd_paths()[0])


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return low if x < low else high if x > high else x


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef inline double dot(const double* a, const double* b, int n) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef void* allocate(size_t size) except NULL nogil:
    cdef void* memory = malloc(size if size else 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef int check_interrupt() except -1 with gil:
    return PyErr_CheckSignals()


cdef cnp.ndarray to_array(const double* values, cnp.npy_intp n):
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)
    if n:
        memcpy(cnp.PyArray_DATA(out), values, n * sizeof(double))
    return out


cdef int from_sequence(values, double* out, Py_ssize_t room) except -1:
    """Copy `values` into `out` and return their number."""
    cdef Py_ssize_t i
    if len(values) > room:
        raise ValueError(f"expected at most {room} numbers, got {len(values)}")
    for i in range(len(values)):
        out[i] = values[i]
    return len(values)
