/* Loops that evaluate a mixture: for prediction, and for maximum likelihood. */
#ifndef DMM_MIXTURE_H
#define DMM_MIXTURE_H

#include <stdint.h>

#include "sets.h"
#include "sizes.h"

/* The loops read whole tiles, so their inputs are padded to a multiple of this. */
#define DMM_TILE 32
/* The entries in a triangle of scores, with room for a last whole vector. */
#define DMM_MAX_PAIRS (DMM_MAX_SCORES * (DMM_MAX_SCORES + 1) / 2 + 8)

/* Component j has log(weight * density) = base + u * (slope + curvature * u),
 * where u = (x - centre) * precision. */
typedef struct {
    int k;
    double curvature;
    /* For statistics alone: the log density of an even background, if there is one. */
    int has_background;
    double background;
    /* For intervals alone: where the background lies, and the log of 1 / precision. */
    double background_low, background_high, log_sigma[DMM_MAX_K];
    double centre[DMM_MAX_K], precision[DMM_MAX_K], base[DMM_MAX_K], slope[DMM_MAX_K];
} dmm_terms;

/* With r the posterior of a component and c a count: powers[j][m] sums c r u^m, and `outer`
 * (packed triangle) sums c s s' over the scores s = (r..., r u..., r (u^2 - 1)...) and,
 * last, the posterior of any background. */
typedef struct {
    double log_likelihood, background_count;
    double powers[DMM_MAX_K][5];
    double outer[DMM_MAX_PAIRS];
    /* The loop's own vectors, which are too large for a small thread's stack. */
    double room[8 * (DMM_MAX_PAIRS + 4 * DMM_MAX_SCORES + 10 * DMM_MAX_K + 8)];
} dmm_statistics;

typedef struct {
    /* `sigmas` is how many free sigmas get a score: 0, 1 (shared) or k; 0 without curvature. */
    void (*statistics)(const dmm_terms *terms, const double *x, const double *counts, int64_t n,
                       int sigmas, dmm_statistics *out);
    /* The same for Gaussians and cells (low, high], where powers of u stand for their means in a
     * cell. Equal ends are a point. Here n leaves out the padding, whose counts are 0. */
    void (*interval_statistics)(const dmm_terms *terms, const double *low, const double *high,
                                const double *counts, int64_t n, int sigmas, int with_outer,
                                dmm_statistics *out);
    /* Sets powers[j][0] to [2] alone, to five digits: enough for an EM step towards a start. */
    void (*moments)(const dmm_terms *terms, const double *x, const double *counts, int64_t n,
                    dmm_statistics *out);
    /* Solves (matrix + damping I) solution = target, or returns 0 if that is not positive definite.
     * Only the lower triangle of the n by n matrix is read. `room` has n * (n + 8) values. */
    int (*solve_damped)(const double *matrix, int n, double damping, const double *target,
                        double *room, double *solution);
    /* Copies x to out, moved into [low, high]. Returns 0 if there is a NaN. */
    int (*confine)(const double *x, int64_t n, double low, double high, double *out);
    void (*log_density)(const dmm_terms *terms, const double *x, int64_t n, double *out);
    /* out is n by k. */
    void (*posterior)(const dmm_terms *terms, const double *x, int64_t n, double *out);
    void (*classify)(const dmm_terms *terms, const double *x, int64_t n, int64_t *out);
} dmm_mixture_loops;

DMM_DECLARE_TABLES(dmm_mixture_loops)

#endif
