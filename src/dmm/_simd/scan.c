#include "scan.h"
#include "vector.h"

#include "binning.h"
#include "power_sums.h"
#include "sorting.h"

DMM_TABLE(dmm_scan_loops) = {
    power_sums, tally, all_whole, count_dense, count_sparse, floor_to_grid, sort,
};
