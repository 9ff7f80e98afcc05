/* A rough E-step on a small sample, for the check of a moment fit. */
#ifndef DMM_TRIAL_H
#define DMM_TRIAL_H

#include "sets.h"
#include "sizes.h"

#define DMM_TRIAL_SIZE 128
/* The values are read in whole vectors, so they are padded to a multiple of this. */
#define DMM_TRIAL_PADDING 8

/* Component j has log(weight * density) = base + u * (slope + curvature * u), with u = z - mean. */
typedef struct {
    int k;
    double curvature, mean[DMM_MAX_K], base[DMM_MAX_K], slope[DMM_MAX_K];
    /* Results: the sums of r, r u and r u^2 over the posteriors r of each component. */
    double mass[DMM_MAX_K], shift[DMM_MAX_K], scatter[DMM_MAX_K];
} dmm_trial;

typedef struct {
    /* Returns the log-likelihood of n values, to 1e-4 each. The padding must be finite too. */
    double (*expect)(dmm_trial *trial, const double *z, int n);
} dmm_trial_loops;

DMM_DECLARE_TABLES(dmm_trial_loops)

#endif
