/* Loops for Gaussian mixtures in several dimensions: the two halves of EM, on a tile of rows. */
#ifndef DMM_GAUSSIANS_H
#define DMM_GAUSSIANS_H

#include <stddef.h>

#include "sets.h"

/* A tile holds up to DMM_ROWS rows, padded to a multiple of DMM_STRIP with rows of weight 0. */
#define DMM_ROWS 96
#define DMM_STRIP 24
/* The fewest rows and columns that `copy_rows` takes. */
#define DMM_LEAST_COPIED 8

/* `columns` is d by DMM_ROWS. `rows` has the same values by rows, each padded with zeros to
 * `width`, a multiple of 8; it is read only if `dmm_reads_rows`. `singles` is `columns` as
 * floats, and stands in for it under a model in floats. What is not read may be NULL. */
typedef struct {
    int n, d, width;
    double *columns, *rows, *weights;
    float *singles;
} dmm_tile;

/* Component j has log(weight * density) = bases[j] - |z|^2 / 2, where z is
 *   DMM_OWN_TRIANGLES   factors[j] (x - means[j]), with a lower triangular factor;
 *   DMM_ONE_TRIANGLE    factors[0] (x - centre) - means[j], so the means are whitened;
 *   DMM_SCALES          factors[j] * (x - means[j]), entry by entry.
 * DMM_LINEAR gives bases[j] + means[j] . (x - centre), which lacks a term that all share. */
enum { DMM_OWN_TRIANGLES, DMM_ONE_TRIANGLE, DMM_SCALES, DMM_LINEAR };

typedef struct {
    int form, k;
    const double *bases, *means, *factors, *centre;
    /* If not NULL, distances are computed in floats. For DMM_OWN_TRIANGLES and DMM_SCALES. */
    const float *single_means, *single_factors;
} dmm_gaussians;

/* Which second moments to add up: none, the diagonal, or the lower triangle, width by width. */
enum { DMM_NO_SQUARES, DMM_SQUARES, DMM_PRODUCTS };

/* With many columns, it pays to visit only the rows that have a share in a component. */
static inline int dmm_reads_rows(int d, int squares)
{
    return d > (squares == DMM_PRODUCTS ? 4 : 11);
}

typedef struct {
    /* Copies `count` rows of adjacent values, `step` bytes apart, to a tile's rows from `at`. */
    void (*copy_rows)(const char *values, ptrdiff_t step, int is_single, int count, int at,
                      const dmm_tile *tile);
    /* `terms` gets k by DMM_ROWS values. `room` has 2 * width * DMM_ROWS, here and below. */
    void (*log_terms)(const dmm_gaussians *model, const dmm_tile *tile, double *room,
                      double *terms);
    /* Turns one Gaussian's terms, base - distance / 2, into those of Student t, on rows with so
     * many `cells`. `nearness` gets 1 / (1 + distance / df), and `logs` minus its logarithm. */
    void (*student_terms)(const dmm_tile *tile, const double *cells, double df, double base,
                          double constant, double *terms, double *nearness, double *logs);
    /* Multiplies `shares` by each row's weight in the component's moments. To `slopes` it adds the
     * rows' part of the log-likelihood's derivatives in df: the first times 2, and the second
     * times 2 df^2. */
    void (*student_shares)(const dmm_tile *tile, const double *cells, double df,
                           const double *nearness, const double *logs, double *shares,
                           double *slopes);
    /* Turns terms into posteriors times weights; those below exp(cutoff) become 0. Returns the
     * weighted sum of the log densities, which it also stores. */
    double (*soften)(const dmm_tile *tile, int k, double cutoff, double *terms, double *densities);
    /* The same, but the largest term takes all and is the density. `labels` gets its index. */
    double (*harden)(const dmm_tile *tile, int k, double *terms, double *densities,
                     double *labels);
    /* Adds one component's moments about `mean`, which is padded as a row. Returns its mass,
     * and does no more if `mean` is NULL. */
    double (*add_moments)(const dmm_tile *tile, const double *shares, const double *mean,
                          int squares, double *room, double *first, double *second);
    /* Overwrites `factor` with the inverse of the Cholesky factor of `matrix`. A pivot below its
     * `floors` is raised to it, in `matrix` too. Returns how many were, or -1 if one is still
     * not positive. `room` has d values. */
    int (*invert_root)(double *matrix, int d, const double *floors, double *room, double *factor);
    /* The trace of factor * matrix * factor', for a symmetric matrix. */
    double (*whitened_trace)(const double *factor, const double *matrix, int d);
} dmm_gaussian_loops;

DMM_DECLARE_TABLES(dmm_gaussian_loops)

#endif
