#include "trial.h"
#include "vector.h"

#define LOG2_E 1.4426950408889634

/* 2^x for x <= 0, to five digits. */
INLINE vec rough_power(vec x)
{
    x = greater(x, splat(-200.0));
    vec shifted = x + ROUNDER, r = x - (shifted - ROUNDER);
    vec series = 1.0 + r * (0.69312105 + r * (0.24022349 + r * (0.05592198 + r * 0.00966637)));
    return from_bits(to_bits(series) + (to_bits(shifted) << 52));
}

INLINE double expect_of(dmm_trial *trial, const double *z, int n, const int k)
{
    const double curvature = LOG2_E * trial->curvature;
    vec mass[DMM_MAX_K], shift[DMM_MAX_K], scatter[DMM_MAX_K];
    vec peaks = splat(0.0), product = splat(1.0);
    static const double places[] = {0, 1, 2, 3, 4, 5, 6, 7};
    for (int j = 0; j < k; j++)
        mass[j] = shift[j] = scatter[j] = splat(0.0);

    for (int i = 0; i < n; i += LANES) {
        const bits used = MASK(load(places) < (double)(n - i));
        vec u[DMM_MAX_K], terms[DMM_MAX_K], peak = splat(-1e300), sum = splat(0.0);
        for (int j = 0; j < k; j++) {
            u[j] = load(z + i) - trial->mean[j];
            terms[j] = LOG2_E * trial->slope[j] + curvature * u[j];
            terms[j] = LOG2_E * trial->base[j] + u[j] * terms[j];
            peak = greater(peak, terms[j]);
        }
        for (int j = 0; j < k; j++)
            sum += terms[j] = rough_power(terms[j] - peak);
        peaks += keep(used, peak);
        /* At most 16^128 in all, so one logarithm serves. */
        product *= choose(used, sum, splat(1.0));
        sum = keep(used, 1.0 / sum);
        for (int j = 0; j < k; j++) {
            const vec r = terms[j] * sum, moved = r * u[j];
            mass[j] += r, shift[j] += moved, scatter[j] += moved * u[j];
        }
    }
    for (int j = 0; j < k; j++) {
        trial->mass[j] = total(mass[j]), trial->shift[j] = total(shift[j]);
        trial->scatter[j] = total(scatter[j]);
    }
    double all = 1;
    for (int j = 0; j < LANES; j++)
        all *= lane(product, j);
    return total(peaks) * (1 / LOG2_E) + log(all);
}

/* The usual orders keep their sums in registers. */
static double expect(dmm_trial *trial, const double *z, int n)
{
    return trial->k == 2   ? expect_of(trial, z, n, 2)
           : trial->k == 3 ? expect_of(trial, z, n, 3)
                           : expect_of(trial, z, n, trial->k);
}

DMM_TABLE(dmm_trial_loops) = {expect};
