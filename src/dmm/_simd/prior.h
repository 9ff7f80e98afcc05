/* Loops for deconvolution: pooling rows into cells, and the likelihood of atoms on cells.
 *
 * A row is an estimate m with a precision b: x and 1 / sigma^2, or a rate and its exposure or
 * trials. Up to a constant, its log-likelihood at an atom is -b KL(m, atom). */
#ifndef DMM_PRIOR_H
#define DMM_PRIOR_H

#include <stdint.h>

#include "sets.h"

/* The loops read whole tiles, so their inputs are padded to a multiple of this. */
#define DMM_PRIOR_TILE 32
#define DMM_PRIOR_BLOCK 256
/* Beyond these, squares of standardised values could overflow. */
#define DMM_PRIOR_LARGEST 1e75
#define DMM_PRIOR_SMALLEST 1e-75
#define DMM_PRIOR_MOST_COUNTS 0x1p53

/* The last is Gaussian noise again, where an atom is the width of a Gaussian around zero. */
enum { DMM_GAUSSIAN, DMM_POISSON, DMM_BINOMIAL, DMM_SCALES };

/* Where rows fall: in the cell (m0, b0), at d = m - m0 and v = b / b0 - 1. `constant` is the part
 * of the log-likelihood at m0 that depends on these. An exact cell is named (x, noise) instead. */
typedef struct {
    double m0[DMM_PRIOR_BLOCK], b0[DMM_PRIOR_BLOCK], d[DMM_PRIOR_BLOCK], v[DMM_PRIOR_BLOCK];
    double constant[DMM_PRIOR_BLOCK];
    uint64_t hash[DMM_PRIOR_BLOCK];
} dmm_places;

/* With u = (1 + v) d, the weighted sums of 1, u, uu, uuu, v, uv, uuv, vv, uvv and vvv,
 * and the largest d, v, -d and -v. */
typedef struct {
    double m0, b0, sums[10], extent[4];
} dmm_cell;

/* The rows of a table with a column for each cell. See _prior/cells.py and _prior/tilt.py. */
enum {
    DMM_M, DMM_B, DMM_ROOT, DMM_LOG_M, DMM_LOG_REST, DMM_OFFSET, DMM_SHARE,
    DMM_MEAN_S, DMM_MEAN_T, DMM_U_MAX, DMM_V_MAX,
    DMM_SERIES, /* the factors of 1, s, t, ss, st, tt, sss, sst, stt and ttt */
    DMM_FIELDS = DMM_SERIES + 10
};

typedef struct {
    int kind;
    int huge;   /* whether counts are so large that KL needs a series */
    int pooled; /* whether to bound the mean over a cell's rows, or take its centre */
    const double *table;
    int64_t stride;
} dmm_tile;

/* Its term on a cell is exp(offset + log_weight + b (lift - KL)). */
typedef struct {
    double at, log_at, log_rest, lift, log_weight;
} dmm_atom;

typedef void (*dmm_sweep)(const dmm_tile *tile, const dmm_atom *atoms, int64_t k, double *out,
                          int64_t stride);

typedef struct {
    /* Returns 0 unless every row is valid and informative. */
    int (*place)(int kind, int exact, const double *x, const double *noise, int64_t n,
                 dmm_places *out);
    /* Adds row i to cells[index[i]], and returns the sum of the constants. w may be NULL. */
    double (*pool)(const dmm_places *rows, const double *w, const int32_t *index, int64_t n,
                   dmm_cell *cells);
    dmm_sweep peak;     /* for each cell, the log of its largest term, without the offset */
    dmm_sweep density;  /* for each cell, the sum of its terms */
    dmm_sweep gradient; /* adds to out[j] the sum over cells of share * term */
    dmm_sweep terms;    /* a row for each atom */
    dmm_sweep moments;  /* a row for each monomial of the series, summed over the terms */
} dmm_prior_loops;

DMM_DECLARE_TABLES(dmm_prior_loops)

#endif
