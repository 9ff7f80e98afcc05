#include "trial.h"
#include "vector.h"

/* Values taken at once; their terms for all components fit a small frame. */
#define RUN 64
#define EACH_VECTOR for (int i = 0; i < RUN / LANES; i++)
#define LOG2_E 1.4426950408889634

/* 2^x for x <= 0, to five digits. */
INLINE vec rough_power(vec x)
{
    x = greater(x, splat(-200.0));
    vec shifted = x + ROUNDER, r = x - (shifted - ROUNDER);
    vec series = 1.0 + r * (0.69312105 + r * (0.24022349 + r * (0.05592198 + r * 0.00966637)));
    return from_bits(to_bits(series) + (to_bits(shifted) << 52));
}

static double expect(dmm_trial *trial, const double *z, int n)
{
    const int k = trial->k;
    const double curvature = LOG2_E * trial->curvature;
    vec terms[DMM_MAX_K][RUN / LANES], peak[RUN / LANES], sum[RUN / LANES];
    vec peaks = splat(0.0), product = splat(1.0);
    double lanes[LANES];
    for (int j = 0; j < LANES; j++)
        lanes[j] = j;
    for (int j = 0; j < k; j++)
        trial->mass[j] = trial->shift[j] = trial->scatter[j] = 0;

    for (int start = 0; start < n; start += RUN, z += RUN) {
        EACH_VECTOR peak[i] = splat(-1e300), sum[i] = splat(0.0);
        for (int j = 0; j < k; j++) {
            const double base = LOG2_E * trial->base[j], slope = LOG2_E * trial->slope[j];
            EACH_VECTOR {
                vec u = load(z + i * LANES) - trial->mean[j];
                terms[j][i] = base + u * (slope + curvature * u);
                peak[i] = greater(peak[i], terms[j][i]);
            }
        }
        for (int j = 0; j < k; j++)
            EACH_VECTOR sum[i] += terms[j][i] = rough_power(terms[j][i] - peak[i]);
        EACH_VECTOR {
            bits used = MASK(load(lanes) < (double)(n - start - i * LANES));
            peaks += keep(used, peak[i]);
            /* At most 16^128 in all, so one logarithm serves. */
            product *= choose(used, sum[i], splat(1.0));
            sum[i] = keep(used, 1.0 / sum[i]);
        }
        for (int j = 0; j < k; j++) {
            vec mass = splat(0.0), shift = mass, scatter = mass;
            EACH_VECTOR {
                vec r = terms[j][i] * sum[i], u = load(z + i * LANES) - trial->mean[j];
                mass += r, shift += r * u, scatter += r * u * u;
            }
            trial->mass[j] += total(mass);
            trial->shift[j] += total(shift);
            trial->scatter[j] += total(scatter);
        }
    }
    double all = 1;
    for (int j = 0; j < LANES; j++)
        all *= lane(product, j);
    return total(peaks) / LOG2_E + log(all);
}

DMM_TABLE(dmm_trial_loops) = {expect};
