#include "prior.h"
#include "vector.h"

#include "elementary.h"

#include "prior_pool.h"
#include "prior_sweeps.h"

#include "prior_kernels.h"

DMM_TABLE(dmm_prior_loops) = {
    widen, place, pool, peak, density, gradient, terms, moments, bracket, roughness,
    marginals, normalise,
};
