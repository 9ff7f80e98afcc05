# The vector loops for several dimensions. gaussians.h describes them.

cdef extern from "gaussians.h" nogil:
    enum:
        ROWS "DMM_ROWS"
        STRIP "DMM_STRIP"
        LEAST_COPIED "DMM_LEAST_COPIED"
        OWN_TRIANGLES "DMM_OWN_TRIANGLES"
        ONE_TRIANGLE "DMM_ONE_TRIANGLE"
        SCALES "DMM_SCALES"
        LINEAR "DMM_LINEAR"
        NO_SQUARES "DMM_NO_SQUARES"
        SQUARES "DMM_SQUARES"
        PRODUCTS "DMM_PRODUCTS"

    ctypedef struct Tile "dmm_tile":
        int n, d, width
        double* columns
        double* rows
        double* weights
        float* singles

    ctypedef struct Terms "dmm_gaussians":
        int form, k
        const double* bases
        const double* means
        const double* factors
        const double* centre
        const float* single_means
        const float* single_factors

    ctypedef struct Loops "dmm_gaussian_loops":
        void (*copy_rows)(const char*, Py_ssize_t, int, int, int, const Tile*) noexcept nogil
        void (*log_terms)(const Terms*, const Tile*, double*, double*) noexcept nogil
        void (*student_terms)(
            const Tile*, const double*, double, double, double, double*, double*, double*
        ) noexcept nogil
        void (*student_shares)(
            const Tile*, const double*, double, const double*, const double*, double*, double*
        ) noexcept nogil
        double (*soften)(const Tile*, int, double, double*, double*) noexcept nogil
        double (*harden)(const Tile*, int, double*, double*, double*) noexcept nogil
        double (*add_moments)(
            const Tile*, const double*, const double*, int, double*, double*, double*
        ) noexcept nogil
        int (*invert_root)(double*, int, const double*, double*, double*) noexcept nogil
        double (*whitened_trace)(const double*, const double*, int) noexcept nogil

    bint reads_rows "dmm_reads_rows"(int d, int squares)
    const Loops* dmm_gaussian_loops_for(int set)


cdef inline const Loops* loops() noexcept nogil:
    return dmm_gaussian_loops_for(dispatch.instruction_set)
