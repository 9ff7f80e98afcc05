from libc.stdint cimport int32_t, int64_t, uint64_t

cdef extern from "prior.h" nogil:
    enum:
        TILE "DMM_PRIOR_TILE"
        BLOCK "DMM_PRIOR_BLOCK"
        GAUSSIAN "DMM_GAUSSIAN"
        POISSON "DMM_POISSON"
        BINOMIAL "DMM_BINOMIAL"
        SCALES "DMM_SCALES"
        M "DMM_M"
        B "DMM_B"
        ROOT "DMM_ROOT"
        LOG_M "DMM_LOG_M"
        LOG_REST "DMM_LOG_REST"
        OFFSET "DMM_OFFSET"
        SHARE "DMM_SHARE"
        MEAN_S "DMM_MEAN_S"
        U_MAX "DMM_U_MAX"
        SERIES "DMM_SERIES"
        FIELDS "DMM_FIELDS"

    const double LARGEST "DMM_PRIOR_LARGEST"
    const double SMALLEST "DMM_PRIOR_SMALLEST"
    const double MOST_COUNTS "DMM_PRIOR_MOST_COUNTS"

    ctypedef struct Places "dmm_places":
        pass

    ctypedef struct Coarse "dmm_coarse":
        double relative, centre, radius
        int estimates

    ctypedef struct Cell "dmm_cell":
        double m0, b0
        double sums[10]
        double extent[4]

    ctypedef struct CellTable "dmm_cell_table":
        Cell* cells
        uint64_t* homes
        int32_t* slots
        int64_t size
        uint64_t mask

    int32_t* find_slot "dmm_find_slot"(const CellTable*, uint64_t home, double m0, double b0)

    ctypedef struct Tile "dmm_tile":
        int kind, huge, pooled
        const double* table
        int64_t stride

    ctypedef struct Atom "dmm_atom":
        double at, log_at, log_rest, lift, log_weight, low, high, span

    ctypedef void (*Sweep "dmm_sweep")(
        const Tile*, const Atom*, int64_t, double*, int64_t
    ) noexcept nogil

    ctypedef struct PriorLoops "dmm_prior_loops":
        int (*widen)(const int64_t*, int64_t, double*) noexcept nogil
        int (*place)(
            int, int, const Coarse*, const double*, const double*, int64_t, Places*
        ) noexcept nogil
        double (*pool)(const Places*, const double*, int64_t, CellTable*) noexcept nogil
        Sweep peak, density, gradient, terms, moments, bracket, roughness
        void (*marginals)(
            const Tile*, int64_t, double, double, int, double*, int64_t
        ) noexcept nogil
        void (*normalise)(double*, int64_t, int64_t, double*, double*) noexcept nogil

    const PriorLoops* loops_for "dmm_prior_loops_for"(int set)
