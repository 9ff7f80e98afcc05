# The compiled code of this folder, as one module.

cimport numpy as cnp

cnp.import_array()

include "histogram.pxi"
include "power_sums.pxi"
include "few_values.pxi"
include "levels.pxi"
include "sample.pxi"
include "split.pxi"
include "ties.pxi"
include "counter.pxi"
include "scan.pxi"
include "summary.pxi"
include "dealing.pxi"
include "sample_sets.pxi"
include "running.pxi"
include "gather.pxi"
