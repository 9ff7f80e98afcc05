from libc.stdint cimport int64_t, uint32_t, uint64_t

from .._base.native cimport MAX_K, MAX_ORDER, MAX_SCORES

cdef extern from "scan.h" nogil:
    enum:
        BLOCK "DMM_BLOCK"
        WINDOW "DMM_WINDOW"
        LEAST_SORTED "DMM_LEAST_SORTED"

    ctypedef struct Bin "dmm_bin":
        double edge  # the left one
        double count

    ctypedef struct Window "dmm_window":
        double width, first, crossover
        uint64_t first_pattern
        int dropped_bits
        uint32_t* counts
        double* weights

    ctypedef struct BlockSums "dmm_block_sums":
        double sums[MAX_ORDER + 1]
        double low, high, least_weight

    ctypedef struct ScanLoops "dmm_scan_loops":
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
        void (*sort)(double*, int64_t, double*) noexcept nogil

    const ScanLoops* dmm_scan_loops_for(int set)

cdef extern from "mixture.h" nogil:
    enum:
        TILE "DMM_TILE"

    ctypedef struct Terms "dmm_terms":
        int k
        double curvature
        int has_background
        double background, background_low, background_high
        double log_sigma[MAX_K]
        double centre[MAX_K]
        double precision[MAX_K]
        double base[MAX_K]
        double slope[MAX_K]

    ctypedef struct Statistics "dmm_statistics":
        double log_likelihood, background_count
        double powers[MAX_K][5]
        double outer[1]  # a packed triangle

    ctypedef struct MixtureLoops "dmm_mixture_loops":
        void (*statistics)(
            const Terms*, const double*, const double*, int64_t, int, Statistics*
        ) noexcept nogil
        void (*interval_statistics)(
            const Terms*, const double*, const double*, const double*, int64_t, int, int,
            Statistics*,
        ) noexcept nogil
        void (*moments)(
            const Terms*, const double*, const double*, int64_t, Statistics*
        ) noexcept nogil
        bint (*solve_damped)(
            const double*, int, double, const double*, double*, double*
        ) noexcept nogil
        int (*confine)(const double*, int64_t, double, double, double*) noexcept nogil
        void (*log_density)(const Terms*, const double*, int64_t, double*) noexcept nogil
        void (*posterior)(const Terms*, const double*, int64_t, double*) noexcept nogil
        void (*classify)(const Terms*, const double*, int64_t, int64_t*) noexcept nogil

    const MixtureLoops* dmm_mixture_loops_for(int set)

cdef int instruction_set
cdef const ScanLoops* scan_loops
cdef const MixtureLoops* mixture_loops


cdef inline int64_t whole_tiles(int64_t n) noexcept nogil:
    return (n + TILE - 1) // TILE * TILE
