/* The distribution function of a Gaussian mixture. */
#ifndef DMM_TAILS_H
#define DMM_TAILS_H

#include <stdint.h>

#include "sets.h"

typedef struct {
    double weight, mean, precision;
} dmm_normal;

typedef struct {
    /* The probability above each x, or below it if the precisions are negative. No x is NaN. */
    void (*normal_tail)(const dmm_normal *components, int64_t k, const double *x, int64_t n,
                        double *out);
} dmm_tail_loops;

DMM_DECLARE_TABLES(dmm_tail_loops)

#endif
