#include "kernels.h"
#include "vector.h"

#include "binning.h"
#include "mixture.h"
#include "power_sums.h"

const dmm_kernels DMM_TABLE = {
    power_sums, tally,   all_whole,   count_dense, count_sparse, floor_to_grid,
    statistics, confine, log_density, posterior,   classify,
};
