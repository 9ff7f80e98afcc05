#include "tails.h"
#include "vector.h"

#include "elementary.h"
#include "normal_tail.h"

/* Values taken at once. Their chains of dependent steps overlap. */
#define RUN 32
/* The square of the exponential of this is under the least double. */
#define VANISHING -373.0
#define PEAK_DENSITY 0.3989422804014327

static void add_component(dmm_normal component, const double *x, double *sums)
{
    for (int i = 0; i < RUN; i += LANES) {
        vec z = (load(x + i) - component.mean) * component.precision, size = greater(z, -z);
        /* Squaring a root reaches the subnormal range, which the vector exponential does not. */
        vec root = exp_of_negative(-0.25 * z * z, VANISHING);
        vec beyond = PEAK_DENSITY * mills_ratio(size) * root * root;
        vec above = choose(MASK(z < 0.0), 1.0 - beyond, beyond);
        above = choose(MASK(z == 0.0), splat(0.5), above);
        store(sums + i, load(sums + i) + component.weight * above);
    }
}

static void normal_tail(const dmm_normal *components, int64_t k, const double *x, int64_t n,
                        double *out)
{
    for (int64_t start = 0; start < n; start += RUN) {
        const int size = n - start < RUN ? (int)(n - start) : RUN;
        double padded[RUN], sums[RUN] = {0};
        for (int i = 0; size < RUN && i < RUN; i++)
            padded[i] = i < size ? x[start + i] : 0;
        for (int64_t j = 0; j < k; j++)
            add_component(components[j], size < RUN ? padded : x + start, sums);
        for (int i = 0; i < size; i++)
            out[start + i] = sums[i];
    }
}

DMM_TABLE(dmm_tail_loops) = {normal_tail};
